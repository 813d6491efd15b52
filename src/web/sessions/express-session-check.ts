// Warns when an express-session does not behave as `express-session.ts` assumes.
import { EventEmitter } from 'node:events'
import { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import type session from 'express-session'
import { loadExpressSession } from '../../support/libraries.js'
import { installedVersion } from '../../support/load-module.js'
import type { Log } from '../../support/log.js'
import { messageOf } from '../../support/text.js'
import type { Middleware } from '../http.js'
import {
  beforeSessionCookie,
  inheritedStoreMethods,
  isExpressSession,
  KNOWN_VERSION,
  MIDDLEWARE_NAME,
  type SessionRequest,
  SIGNED_IN_HEADER,
  skipUnchangedSave,
  suspendSavingWhile,
} from './express-session.js'

/** Whether each assumption holds, under the words for its failure. */
type Results = Readonly<Record<string, boolean>>

let ofOurCopy: readonly string[] | undefined

/** For start-up, which loads express-session only if it is not the version that the assumptions were made for. */
export function checkInstalledVersion(log: Log): void {
  if ((installedVersion('express-session') ?? KNOWN_VERSION) !== KNOWN_VERSION) checkOwnExpressSession(log)
}

/** Tries the copy that we depend on, once in a process. In a bundle, whose version cannot be read, this is the only check. */
export function checkOwnExpressSession(log: Log): void {
  ofOurCopy ??= differencesOf(loadExpressSession())
  warn(log, 'the installed express-session', ofOurCopy)
}

/** The application's copy cannot be tried, so this looks at what it has put on a request. */
export function checkApplicationSession(req: SessionRequest, log: Log): void {
  warn(log, "the application's express-session", failed(resultsOnRequest(req)))
}

/** Runs `library` on a store that keeps nothing, and says what it does otherwise than we assume. */
export function differencesOf(library: typeof session): string[] {
  try {
    return failed(resultsOfTrial(library))
  } catch (error) {
    return [`it fails with "${messageOf(error)}"`]
  }
}

function resultsOnRequest(req: SessionRequest): Results {
  const { session } = req
  const isReplaceable = (object: object, name: string) =>
    Object.isExtensible(object) && Object.getOwnPropertyDescriptor(object, name)?.configurable !== false
  return {
    'req.sessionID is not text that can be replaced':
      typeof req.sessionID === 'string' && isReplaceable(req, 'sessionID'),
    'req.session.save cannot be replaced': isReplaceable(Object(session), 'save'),
    'req.session lacks touch or destroy': [session?.touch, session?.destroy].every((one) => typeof one === 'function'),
    'req.session.cookie has no originalMaxAge': 'originalMaxAge' in Object(session?.cookie),
  }
}

function resultsOfTrial(library: typeof session): Results {
  const calls: string[] = []
  const noting =
    (call: string) =>
    (_id: string, ...rest: unknown[]) => {
      calls.push(call)
      ;(rest.at(-1) as () => void)()
    }
  const store = Object.assign(new EventEmitter(), inheritedStoreMethods(), { get: noting('get'), set: noting('set') })
  const options = { store, secret: 'trial', name: 'id', resave: false, saveUninitialized: false }
  const cookie = () => ({ domain: 'trial.invalid' })
  const middleware = library({ ...options, cookie } as unknown as session.SessionOptions) as unknown as Middleware

  /** One request that writes to its session. */
  function request(header?: string, prepare?: (req: SessionRequest) => void) {
    const req: SessionRequest = Object.assign(new IncomingMessage(new Socket()), {
      url: '/',
      headers: { cookie: header },
    })
    const res = new ServerResponse(req)
    let [isAtOnce, isAnnounced] = [false, false]
    calls.length = 0
    middleware(req, res, () => {
      isAtOnce = true
    })
    const results = { ...resultsOnRequest(req), 'it gives no session at once': isAtOnce && isExpressSession(req) }
    Object.assign(req.session ?? {}, { written: true })
    prepare?.(req)
    beforeSessionCookie(res, () => {
      isAnnounced = true
    })
    res.end()
    return {
      results,
      id: req.sessionID,
      isAnnounced,
      calls: [...calls],
      cookie: String(res.getHeader('set-cookie') ?? ''),
    }
  }

  const first = request()
  const [pair] = first.cookie.split(';')
  const withoutId = request(undefined, (req) => suspendSavingWhile(req, () => true))
  const unchanged = request(undefined, (req) => req.session && skipUnchangedSave(req.session))
  return {
    ...first.results,
    'its middleware has another name': middleware.name === MIDDLEWARE_NAME,
    'its option "cookie" cannot be a function': first.cookie.includes('trial.invalid'),
    'its cookie has another form': first.cookie.startsWith(`id=${SIGNED_IN_HEADER}${first.id}.`) && first.isAnnounced,
    'it does not read the first of two cookies': request(`${pair}; id=other`).calls.includes('get'),
    'it keeps a session that has no id': withoutId.calls.length === 0 && withoutId.cookie === '',
    'it does not save with req.session.save': first.calls.includes('set') && unchanged.calls.length === 0,
  }
}

const failed = (results: Results) => Object.keys(results).filter((failure) => !results[failure])

function warn(log: Log, whose: string, differences: readonly string[]): void {
  if (differences.length === 0) return
  const effect = `Logout and noSessionCreation may not hold. Install express-session ${KNOWN_VERSION}`
  log.warnOnce(
    'express-session-differs',
    `${whose} does not work as shiro() expects: ${differences.join('; ')}. ${effect}.`,
  )
}
