import { attempt } from './awaitable.js'
import type { Log } from './log.js'

/** Tells each listener, and does not wait. One that throws or rejects is logged, and changes nothing. */
export function notify<Listener>(listeners: Iterable<Listener>, log: Log, tell: (listener: Listener) => unknown): void {
  for (const listener of listeners) {
    attempt(
      () => tell(listener),
      (error) => log.failure('a listener failed', error, 'listener'),
    )
  }
}
