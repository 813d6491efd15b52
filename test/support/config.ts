import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { ConfigurationError, loadEnvironment, UsernamePasswordToken } from 'express-shiro'
import { expect, onTestFinished } from 'vitest'

export const silent = { warn() {}, error() {} }

export const load = (ini, options = {}) => loadEnvironment({ ini, logger: silent, env: {}, ...options })

export const warningsOf = (ini, options) => load(ini, options).warnings.map(({ code, line }) => [code, line])

export function failureOf(ini, options) {
  let thrown
  try {
    load(ini, options)
  } catch (error) {
    thrown = error
  }
  expect(thrown).toBeInstanceOf(ConfigurationError)
  return thrown
}

export async function logIn({ securityManager }, name, password) {
  const subject = securityManager.createSubject()
  await subject.login(new UsernamePasswordToken(name, password))
  return subject
}

/** `ok`, or the name of the error. */
export const outcome = (environment, name, password) =>
  logIn(environment, name, password).then(
    () => 'ok',
    (error) => error.name,
  )

/** A folder with these files, until the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'express-shiro-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}
