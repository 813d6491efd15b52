import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { DefaultHashService, DefaultPasswordService } from 'express-shiro/crypto'

export const hex = (digits) => Buffer.from(digits, 'hex')

/** Argon2 at a cost that only a test should use. */
export const CHEAP = { 'Argon2.memoryKib': 64, 'Argon2.parallelism': 1 }

export const hashService = (settings = {}) => Object.assign(new DefaultHashService(), settings)

/** Its warnings are taken, as the loader takes them, so that they do not clutter the run. */
export function passwordService(hashSettings = {}, settings = {}) {
  const service = Object.assign(new DefaultPasswordService(), { hashService: hashService(hashSettings), ...settings })
  service.review()
  return service
}

export const built = (path) => fileURLToPath(new URL(`../../dist/${path}`, import.meta.url))

export async function run(program, args, { input = '', ...options } = {}) {
  const child = spawn(program, args, options)
  // A program that fails at once does not read its input.
  child.stdin.on('error', () => {}).end(input)
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')])
  return { stdout, stderr, code }
}

export const shiroHash = (args, options) => run(process.execPath, [built('cli/main.js'), 'hash', ...args], options)
