// Bundles src/ into a few CommonJS files. `import` and `require` then share one copy, which Jest can load as it is.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, isAbsolute, join, posix, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'rolldown'

const root = fileURLToPath(new URL('..', import.meta.url))
const dist = join(root, 'dist')
const { peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const SETUPS = readdirSync(join(root, 'src/plugins')).map((name) => `plugins/${name}/setup`)
const ENTRIES = ['index', 'crypto/index', 'plugin/index', 'testing/index', 'cli/main', ...SETUPS]

/** The name of each part, and a file in it. */
const PARTS = {
  core: 'subject/subject.ts',
  config: 'config/load.ts',
  crypto: 'crypto/password-service.ts',
  account: 'plugins/account/texts.ts',
  factors: 'plugins/factors/texts.ts',
  providers: 'plugins/providers/texts.ts',
}

/** An application's bundle has a `require`, but may have neither `import.meta` nor `__filename`. */
const useOwnRequire = {
  name: 'use-own-require',
  transform(source, file) {
    const code = source
      .replace(/^const require = createRequire\(import\.meta\.url\)$/m, '')
      .replaceAll('createRequire(import.meta.url)', 'require')
    if (code.includes('import.meta') && !/^src.cli./.test(relative(root, file))) {
      this.error(`${file} uses import.meta, which means nothing once an application has bundled the package`)
    }
    return code
  },
}

/** Errors and `[main]` use the names of classes, which this bundler, and then an application's, may change. */
const pinClassNames = {
  name: 'pin-class-names',
  transform(code) {
    const names = [...code.matchAll(/^(?:export )?(?:abstract )?class (\w+)/gm)].map(([, name]) => name)
    return [code, ...names.map((name) => `Object.defineProperty(${name}, 'name', { value: '${name}' });`)].join('\n')
  },
}

/** Bundlers let a package be missing only if its `import()` is in a `try`. */
const allowMissingPeers = {
  name: 'allow-missing-peers',
  renderChunk: (code) =>
    code.replace(/\bimport\("((?:@[\w-]+\/)?[\w-]+)[\w/.-]*"\)/g, (call, name) =>
      name in peerDependencies
        ? `(async () => { try { return await ${call} } catch (error) { throw error } })()`
        : call,
    ),
}

/** A plug-in's `setUp`, with its pages, is required when a file first uses it. Loading cannot wait for an `import()`. */
const loadSetupsLate = {
  name: 'load-setups-late',
  transform(code, file) {
    const [, name] = /^src.plugins.([\w-]+).index\.ts$/.exec(relative(root, file)) ?? []
    if (!name) return null
    const late = code.replace(
      /^import \{ setUp \} from ['"]\.\/setup\.js['"];?$/m,
      `const setUp = (setup) => REQUIRE_SETUP("${name}").setUp(setup);`,
    )
    return late === code ? this.error(`${file} must import { setUp } from './setup.js'`) : late
  },
  renderChunk: (code, { fileName }) =>
    code.replace(
      /REQUIRE_SETUP\("([\w-]+)"\)/g,
      (_, name) => `require("./${posix.relative(posix.dirname(fileName), `plugins/${name}/setup.js`)}")`,
    ),
}

/** A part is otherwise named after whichever of its files came last. */
function chunkFileNames({ moduleIds }) {
  const [name = '[name]'] = Object.entries(PARTS).find(([, file]) => moduleIds.includes(join(root, 'src', file))) ?? []
  return `parts/${name}.js`
}

rmSync(dist, { recursive: true, force: true })
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')
const declared = once(spawn(process.execPath, [tsc, '--emitDeclarationOnly'], { cwd: root, stdio: 'inherit' }), 'close')

await build({
  cwd: root,
  input: Object.fromEntries(ENTRIES.map((entry) => [entry, `src/${entry}.ts`])),
  platform: 'node',
  // The exception is the bundler's own helpers, which users do not have.
  external: (name) => !name.startsWith('.') && !isAbsolute(name) && !name.includes('@oxc-project/runtime'),
  plugins: [useOwnRequire, pinClassNames, allowMissingPeers, loadSetupsLate],
  output: { dir: dist, format: 'cjs', strict: true, chunkFileNames, comments: false },
})
// This also makes the declarations CommonJS, which projects of both kinds can import.
writeFileSync(join(dist, 'package.json'), '{ "type": "commonjs" }\n')
const [exitCode] = await declared
process.exitCode = exitCode ?? 1
