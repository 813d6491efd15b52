import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The full path of a program on PATH or in one of `folders`. */
export function findProgram(name, folders = []) {
  return [...(process.env.PATH ?? '').split(delimiter), ...folders].map((folder) => join(folder, name)).find(existsSync)
}

/** Whether tests that need more than Node can run. It says what is left out, and with REQUIRE_ALL_TESTS it fails. */
export function have(what, found) {
  if (found) return true
  if (process.env.REQUIRE_ALL_TESTS) throw new Error(`${what} is not installed, and REQUIRE_ALL_TESTS is set`)
  process.stderr.write(`Left out: the tests that need ${what}, which is not installed.\n`)
  return false
}
