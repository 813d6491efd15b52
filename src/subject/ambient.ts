import { AsyncLocalStorage } from 'node:async_hooks'
import { NoSubjectError } from '../errors.js'
import type { Subject } from './subject.js'

/** @internal Only ever entered with `run`: `enterWith` would leak to the next request on a kept-alive socket. */
export const ambient = new AsyncLocalStorage<Subject>()

/** The Subject of the present request, or of the surrounding `subject.execute()`. Anywhere else it throws. */
export function getSubject(): Subject {
  const subject = ambient.getStore()
  if (subject) return subject
  throw new NoSubjectError(
    'there is no Subject here. Call getSubject() below app.use(shiro(...)) or in subject.execute()',
  )
}
