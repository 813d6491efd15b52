import { quote } from '../support/text.js'
import { checkMembers, isName, need } from './define-plugin.js'
import type { Endpoint, Parts, SecondStep } from './parts.js'

const LISTS = ['endpoints', 'accountEndpoints', 'serves', 'secondSteps', 'roles'] as const
const FUNCTIONS = ['loginPart', 'accountPart', 'forget', 'skipLoginPage', 'beforeLogout', 'proveAgain'] as const

const isFunction = (value: unknown) => typeof value === 'function'

/** Throws ConfigurationError for what a plug-in's `setup` gave. `whose` is like `the plug-in "card"`. */
export function checkParts(parts: Parts, whose: string): void {
  checkMembers(parts, ['name', 'line', ...LISTS, ...FUNCTIONS], `what ${whose} gives`)
  for (const name of LISTS) need(Array.isArray(parts[name] ?? []), `${quote(name)} of ${whose} must be a list.`)
  for (const name of FUNCTIONS)
    need(!parts[name] || isFunction(parts[name]), `${quote(name)} of ${whose} must be a function.`)
  const { endpoints = [], accountEndpoints = [], serves = [], secondSteps = [] } = parts
  for (const served of serves) {
    checkMembers(served, ['filter', 'url', 'endpoints', 'isAccountPage'], `an entry of "serves" of ${whose}`)
    const isWhole =
      isFunction(served.filter?.middleware) && typeof served.url === 'string' && Array.isArray(served.endpoints)
    need(isWhole, `an entry of "serves" of ${whose} needs a filter, a url and endpoints.`)
  }
  for (const endpoint of [...endpoints, ...accountEndpoints, ...serves.flatMap((served) => served.endpoints)])
    checkEndpoint(endpoint, `an endpoint of ${whose}`)
  for (const step of secondSteps) checkStep(step, `a second step of ${whose}`)
}

function checkEndpoint(endpoint: Endpoint, what: string): void {
  checkMembers(endpoint, ['method', 'path', 'does', 'proof', 'crossSite', 'handle'], what)
  const { method, path, does, proof = true, crossSite, handle } = endpoint
  need(method === 'GET' || method === 'POST', `${what} needs the method GET or POST.`)
  need(typeof path === 'string' && /^(?:\/[^?#*:\s]*)?$/.test(path), `${what} needs one exact path, like /card.`)
  need(typeof does === 'string' && isFunction(handle), `${what} needs "does", which is text, and a function "handle".`)
  need(proof === true || (Number.isFinite(proof) && proof > 0), `"proof" of ${what} is true, or milliseconds.`)
  need(!crossSite || !endpoint.proof, `${what} is for other sites, so it sees no login, and can have no proof.`)
}

function checkStep(step: SecondStep, what: string): void {
  checkMembers(step, ['kind', 'factor', 'form', 'token', 'link', 'isInline', 'does', 'isAlone', 'explain'], what)
  const { kind, factor } = step
  need(isName(kind), `${what} needs a "kind" of lower-case letters, digits and hyphens.`)
  const isFactor = [factor?.enrolledKinds, factor?.supports, factor?.verify, factor?.remove].every(isFunction)
  need(isFactor, `${what} needs a "factor" with enrolledKinds(), supports(), verify() and remove().`)
  need([step.form, step.token, step.link].every(isFunction), `${what} needs the functions form(), token() and link().`)
}
