import { UnauthenticatedError, UnauthorizedError } from '../errors.js'
import type { Login } from '../login/login.js'
import type { Exchange } from '../web/exchange.js'
import { requireLogin } from '../web/filters/form.js'
import { readFields } from '../web/pages/body.js'
import { missingProof } from '../web/proofs/lead-to-proof.js'
import { type Answer, type Pages, type Refusal, refusal } from '../web/verdict.js'
import { whyNotOwnLogin } from './current-login.js'
import type { Host } from './host.js'
import type { Endpoint } from './parts.js'
import { answerWith } from './reply.js'
import { PluginRequest } from './request.js'

const PROOF_MILLIS = 5 * 60_000

/** Nothing for a user who has logged in, as themselves, in this session. */
export function requireOwnLogin(exchange: Exchange, pages: Pages): Refusal | undefined {
  const missing = requireLogin(exchange, pages, false)
  const reason = missing ? undefined : whyNotOwnLogin(exchange)
  return reason ? refusal(new UnauthorizedError(reason), true) : missing
}

/** Does all that every endpoint needs, and then runs its handler. `baseUrl` is that of its filter, if it has one. */
export async function runEndpoint(
  host: Host,
  exchange: Exchange,
  endpoint: Endpoint,
  baseUrl?: string,
): Promise<Answer> {
  const { identity } = exchange.subject
  const isPost = endpoint.method === 'POST'
  const request = new PluginRequest(host, exchange, isPost ? await readFields(exchange) : undefined)
  if (endpoint.crossSite) identity.clear()
  // A client can hold its body back for minutes, so the login is judged again once that has come.
  if (isPost && identity.login) {
    await exchange.carrier.logins.confirm(identity.login).catch((error) => {
      // Below the login URL, the request goes on as an anonymous one.
      if (!(error instanceof UnauthenticatedError) || baseUrl !== undefined) throw error
      identity.clear()
    })
  }
  const lacking = endpoint.proof && (await requireProof(request, endpoint.proof, baseUrl))
  return lacking || answerWith(exchange, await endpoint.handle(request), `the endpoint that ${endpoint.does}`)
}

async function requireProof(
  request: PluginRequest,
  proof: true | number,
  baseUrl: string | undefined,
): Promise<Refusal | undefined> {
  const { exchange } = request
  const refused = requireOwnLogin(exchange, exchange.site.parts.pages.authc)
  if (refused) return refused
  const enrolment = await request.login?.enrolment()
  const lacking = missingProof(
    exchange,
    exchange.subject.identity.login as Login,
    enrolment,
    proof === true ? PROOF_MILLIS : proof,
  )
  if (!lacking || request.method !== 'POST') return lacking
  // One who was sent here to enrol is sent here again, and keeps the way back to their page.
  return { ...lacking, back: !enrolment && request.savedRequest ? false : baseUrl }
}
