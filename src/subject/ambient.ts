import { AsyncLocalStorage } from 'node:async_hooks'
import type { Subject } from './subject.js'

/** Only ever entered with `run`: `enterWith` would leak to the next request on a kept-alive socket. */
export const ambient = new AsyncLocalStorage<Subject>()
