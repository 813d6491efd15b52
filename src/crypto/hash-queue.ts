import { availableParallelism } from 'node:os'
import { UnavailableError } from '../errors.js'
import { LIMITS } from './limits.js'

// Argon2 and bcrypt run in libuv's pool, which file reads and DNS share. They get half of it at most.
const POOL_THREADS = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '', 10) || 4
const MOST_RUNNING = Math.max(1, Math.min(availableParallelism(), POOL_THREADS >> 1))

const waiting: (() => void)[] = []
let running = 0

/** Runs a slow hash once there is room, so that a burst of logins takes time rather than memory. */
export async function inTurn<T>(hash: () => Promise<T>): Promise<T> {
  if (running < MOST_RUNNING) running++
  else if (waiting.length < LIMITS.waitingHashes) await new Promise<void>((begin) => waiting.push(begin))
  else throw new UnavailableError(`${LIMITS.waitingHashes} password hashes are already waiting`)
  try {
    return await hash()
  } finally {
    const next = waiting.shift()
    if (next) next()
    else running--
  }
}
