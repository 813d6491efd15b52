import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import { pathToFileURL } from 'node:url'
import type { HashSource } from '../crypto/digest.js'

const LONGEST_PIPE_BYTES = 64 * 1024

/** Ctrl-C at the prompt, which a terminal in raw mode does not turn into a signal. */
export class Interrupted extends Error {}

export async function readPassword(confirm: boolean): Promise<string> {
  const [password = '', ...repeats] = process.stdin.isTTY ? await askAtTerminal(confirm) : await readPipe()
  if (password === '') throw new Error('the password is empty')
  if (repeats.some((repeat) => repeat !== password)) throw new Error('the passwords do not match')
  return password
}

async function askAtTerminal(confirm: boolean): Promise<string[]> {
  // Readline edits the line as usual, and echoes it into nothing.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() })
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 })
  let interrupted = false
  terminal.on('SIGINT', () => {
    interrupted = true
    terminal.close()
  })
  const lines = terminal[Symbol.asyncIterator]()
  const answers: string[] = []
  try {
    for (const prompt of confirm ? ['Password: ', 'Password again: '] : ['Password: ']) {
      process.stderr.write(prompt)
      const line = await lines.next()
      process.stderr.write('\n')
      if (interrupted) throw new Interrupted()
      answers.push(line.done ? '' : line.value)
      if (answers[0] === '') break
    }
    return answers
  } finally {
    terminal.close()
  }
}

/** One line, or the same line twice from a script that answers both prompts. */
async function readPipe(): Promise<string[]> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    length += chunk.length
    if (length > LONGEST_PIPE_BYTES) throw new Error('the input is too long for a password. To hash a file, use -r')
    chunks.push(chunk)
  }
  const text = utf8(Buffer.concat(chunks))
  const lines = text.replace(/[\r\n]{1,4}$/, '').split(/\r?\n/)
  if (lines.length > 2) throw new Error('a password is one line. To hash a file, use -r')
  return lines
}

function utf8(bytes: Buffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes)
  } catch {
    throw new Error('the password is not UTF-8, so no browser could send it')
  }
}

/** A path, a URL, or `-` for standard input. Shiro's `classpath:`, `file:` and `url:` prefixes are understood. */
export async function openResource(name: string): Promise<HashSource> {
  if (name === '-') return process.stdin
  const place = name.replace(/^url:/, '')
  if (place.startsWith('file://')) return new URL(place)
  if (!/^https?:\/\//i.test(place)) return pathToFileURL(place.replace(/^(?:classpath|file):/, ''))
  // Neither message has the URL, which may hold a password or a token.
  const url = URL.parse(place)
  if (!url || url.username || url.password) throw new Error('the URL is malformed, or has a user name in it')
  const response = await fetch(url, { headers: { 'accept-encoding': 'identity' } }).catch((error: Error) => {
    const reason = error.cause instanceof Error && error.cause.message ? error.cause.message : error.message
    throw new Error(`cannot fetch the URL: ${reason}`, { cause: error })
  })
  if (response.ok) return response.body ?? ''
  await response.body?.cancel()
  throw new Error(`cannot fetch the URL: the answer was ${response.status}`)
}
