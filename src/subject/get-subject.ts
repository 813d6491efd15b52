import { NoSubjectError } from '../errors.js'
import { ambient } from './ambient.js'
import type { Subject } from './subject.js'

/** The Subject of the present request, or of the surrounding `subject.execute()`. Anywhere else it throws. */
export function getSubject(): Subject {
  const subject = ambient.getStore()
  if (subject) return subject
  throw new NoSubjectError(
    'there is no Subject here. Call getSubject() below app.use(shiro(...)) or in subject.execute()',
  )
}
