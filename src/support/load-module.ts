import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { constants, runInThisContext } from 'node:vm'
import { ConfigurationError } from '../errors.js'
import { messageOf } from './text.js'

declare const __non_webpack_require__: NodeJS.Require | undefined

const require = createRequire(import.meta.url)
/** It looks beside the running file, also where that is an application's bundle. */
const requireAtRunTime = typeof __non_webpack_require__ === 'function' ? __non_webpack_require__ : require

/**
 * A library that loads on first use. `load` holds a literal `import('name')`, so that bundlers see it.
 *
 * @example const jose = lazyModule('jose', 'JwtRealm', () => import('jose'))
 */
export function lazyModule<Module>(name: string, user: string, load: () => Promise<Module>): () => Promise<Module> {
  let loading: Promise<Module> | undefined
  return () => {
    loading ??= load()
      .catch((cause) => {
        if (cannotImport(cause)) return importInMainContext<Module>(name, user)
        throw notLoaded(name, user, cause, adviceToInstall(name))
      })
      .catch((error) => {
        loading = undefined
        throw error
      })
    return loading
  }
}

/** Whether a package is there, found without running it. One that is not found may still be in a bundle. */
export function isInstalled(name: string): boolean {
  try {
    requireAtRunTime.resolve(name)
    return true
  } catch {
    return false
  }
}

/** Read without running the package. Nothing where it is not installed by itself, as inside a bundle. */
export function installedVersion(name: string): string | undefined {
  try {
    return JSON.parse(readFileSync(requireAtRunTime.resolve(`${name}/package.json`), 'utf8')).version
  } catch {
    return undefined
  }
}

/** A package that is native, or chosen at run time. No bundler follows this, so it must be installed beside a bundle. */
export function requireInstalled<Module>(name: string, user: string): Module {
  try {
    return requireAtRunTime(name)
  } catch (cause) {
    throw notLoaded(name, user, cause, adviceToInstall(name))
  }
}

export function adviceToInstall(name: string): string {
  return `Run: npm install ${name}. If the application is bundled, mark ${name} as external and install it beside the bundle`
}

/** Jest runs CommonJS in a context that has no `import()`. */
function cannotImport(error: unknown): boolean {
  return String((error as { code?: unknown } | undefined)?.code).startsWith('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')
}

/** The `import()` of the process's main context. Node marks this way to it as experimental. */
async function importInMainContext<Module>(name: string, user: string): Promise<Module> {
  try {
    const options = { filename: __filename, importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER }
    return await runInThisContext('(name) => import(name)', options)(name)
  } catch (cause) {
    const fix = isInstalled(name) ? 'Run Jest with NODE_OPTIONS=--experimental-vm-modules' : `Run: npm install ${name}`
    throw notLoaded(name, user, cause, fix)
  }
}

function notLoaded(name: string, user: string, cause: unknown, fix: string): ConfigurationError {
  // The lines after the first are Node's list of the files that asked.
  const [reason] = String((cause as Error | undefined)?.message ?? cause).split('\n', 1)
  const problem = `${user} needs the package ${name}, which could not be loaded (${messageOf(new Error(reason))})`
  return new ConfigurationError(`${problem}. ${fix}`, { cause })
}
