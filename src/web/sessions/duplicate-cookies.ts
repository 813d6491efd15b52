import { isSameUser, type Login } from '../../login/login.js'
import type { RequestSession } from './request-session.js'
import type { SessionSlot } from './session-slot.js'

/** What came of several session cookies of one name. */
export interface DuplicateCookies {
  /** Their sessions hold the logins of different users, so the visitor counts as anonymous. */
  readonly conflict: boolean
  /** The valid logins in those sessions. A login or logout ends them all, or the next cookie's would take over. */
  readonly logins: readonly Login[]
}

/**
 * If a request has several session cookies with the same name, the one whose session holds a valid login is used. A
 * sibling domain can plant a cookie, which is session fixation, so none is used if two belong to different users.
 */
export async function chooseAmong(
  ids: readonly string[],
  session: RequestSession,
  slot: SessionSlot,
): Promise<DuplicateCookies> {
  const reading = ids.map(async (id) => {
    const data = await session.fetch(id)
    return data ? [{ stored: { id, data }, login: await slot.liveLoginIn(data) }] : []
  })
  const found = (await Promise.all(reading)).flat()
  const logins = found.flatMap(({ login }) => login ?? [])
  const conflict = logins.some((login) => !isSameUser(login, logins[0] as Login))
  const chosen = found.find(({ login }) => login) ?? found[0]
  await session.choose(conflict ? undefined : chosen?.stored, chosen?.login !== undefined)
  return { conflict, logins }
}
