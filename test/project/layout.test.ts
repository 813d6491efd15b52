import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { inRepository } from '../support/processes.ts'

const ROWS = [
  ['cli', 'testing'],
  ['index.ts', 'shiro.ts', 'environment.ts'],
  ['inspect'],
  ['config'],
  ['plugins'],
  ['plugin'],
  ['web'],
  ['subject'],
  ['login'],
  ['accounts'],
  ['session', 'realms'],
  ['authc', 'authz'],
  ['crypto', 'cache', 'ini'],
  ['support'],
  ['errors.ts'],
]

const sourceOf = (folder, file) => readFileSync(inRepository(`${folder}/${file}`), 'utf8')
const filesIn = (folder, ending) =>
  readdirSync(inRepository(folder), { recursive: true }).filter((file) => file.endsWith(ending))
const importsOf = (folder, file) =>
  [...sourceOf(folder, file).matchAll(/(?:from|import) \(?['"](\.[^'"]+)['"]/g)].map(([, path]) =>
    join(dirname(file), path),
  )

test('a folder imports only from the rows below it', () => {
  const partOf = (file) => file.split('/')[0].replace(/\.js$/, '.ts')
  const rowOf = (file) => ROWS.findIndex((row) => row.includes(partOf(file)))
  const files = filesIn('src', '.ts')
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([])
  const pairs = files.flatMap((file) => importsOf('src', file).map((imported) => [file, imported]))
  expect(pairs.length).toBeGreaterThan(500)
  const isLoaders = (file) => rowOf(file) === 1
  const upward = pairs.filter(
    ([a, b]) => partOf(a) !== partOf(b) && rowOf(b) <= rowOf(a) && !(isLoaders(a) && isLoaders(b)),
  )
  expect(upward).toEqual([])
})

/** Each ring of imports that a walk from every file meets, as its files. */
function ringsBy(importedBy) {
  const done = new Set()
  const rings = []
  const visit = (file, path) => {
    if (path.includes(file)) return void rings.push([...path.slice(path.indexOf(file)), file])
    if (done.has(file)) return
    for (const imported of importedBy(file)) visit(imported.replace(/\.js$/, '.ts'), [...path, file])
    done.add(file)
  }
  for (const file of filesIn('src', '.ts')) visit(file, [])
  expect(done.size).toBeGreaterThan(100)
  return rings
}

test('values never form a ring of imports', () => {
  // `import { type X }` still loads its file, so only `import type` and `export type` are left out.
  const valueImportsOf = (file) => {
    const source = sourceOf('src', file).replace(/^(?:import|export) type (?:\{[^}]*\}|\w+) from '[^']+'$/gm, '')
    return [...source.matchAll(/(?:from|import) \(?['"](\.[^'"]+)['"]/g)].map(([, path]) => join(dirname(file), path))
  }
  expect(ringsBy(valueImportsOf)).toEqual([])
})

test('a ring of types stays within one folder of src', () => {
  const spansFolders = (ring) => new Set(ring.map((file) => file.split('/')[0])).size > 1
  expect(ringsBy((file) => importsOf('src', file)).filter(spansFolders)).toEqual([])
})

test('a plug-in imports only its own folder, the public entries, and the index of another plug-in', () => {
  const files = filesIn('src', '.ts').filter((file) => file.startsWith('plugins/'))
  const folderOf = (file) => file.split('/', 2).join('/')
  const isEntry = (file) => /^(?:plugin|crypto|plugins\/[^/]+)\/index\.js$/.test(file)
  const strays = files.flatMap((file) =>
    importsOf('src', file)
      .filter((imported) => folderOf(imported) !== folderOf(file) && !isEntry(imported))
      .map((imported) => `${file} > ${imported}`),
  )
  expect(files.length).toBeGreaterThan(50)
  expect(strays).toEqual([])
})

test('only the main entry and the one list of plug-ins know of any, and only by its index', () => {
  const users = filesIn('src', '.ts')
    .filter((file) => !file.startsWith('plugins/'))
    .flatMap((file) => importsOf('src', file).map((imported) => ({ file, imported })))
    .filter(({ imported }) => imported.startsWith('plugins/'))
  expect([...new Set(users.map(({ file }) => file))].sort()).toEqual(['config/plugins.ts', 'index.ts'])
  expect(users.filter(({ imported }) => !/^plugins\/[^/]+\/index\.js$/.test(imported))).toEqual([])
})

test('no plug-in reaches a member that the declarations of the contract leave out', () => {
  const folder = inRepository(`.plugins-${process.pid}`)
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  for (const file of filesIn('src/plugins', '.ts')) {
    const source = sourceOf('src/plugins', file).replace(
      /'(?:\.\.\/)+(plugin|crypto)\/index\.js'/g,
      "'express-shiro/$1'",
    )
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), source)
  }
  const compilerOptions = { noEmit: true, rootDir: '.', skipLibCheck: true }
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: '../tsconfig.json', compilerOptions, files: filesIn('src/plugins', '.ts'), include: [] }),
  )
  const { stdout, status } = spawnSync(inRepository('node_modules/.bin/tsc'), ['-p', folder], { encoding: 'utf8' })
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 })
})

test('no declaration has `any`', () => {
  const withAny = filesIn('dist', '.d.ts').filter((file) =>
    /\bany\b/.test(sourceOf('dist', file).replace(/\/\*.*?\*\/|'[^'\n]*'|"[^"\n]*"/gs, '')),
  )
  expect(withAny).toEqual([])
})
