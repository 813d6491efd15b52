import { types } from 'node:util'
import { isRecord } from '../support/json.js'
import { nearest, quote } from '../support/text.js'
import { checkMembers, isName, need } from './define-plugin.js'
import type { Endpoint, Parts, SecondStep } from './parts.js'

const LISTS = ['endpoints', 'accountEndpoints', 'serves', 'secondSteps', 'roles'] as const
const FUNCTIONS = ['loginPart', 'accountPart', 'forget', 'skipLoginPage', 'beforeLogout', 'proveAgain'] as const
const MEMBERS = ['name', 'line', ...LISTS, ...FUNCTIONS] as const
export const ENDPOINT_MEMBERS = ['method', 'path', 'does', 'proof', 'crossSite', 'handle'] as const

const isFunction = (value: unknown) => typeof value === 'function'

/** A copy that has a class's methods and getters too, which spreading would drop. */
export function membersOf<Given extends object>(given: Given, names: readonly (keyof Given)[]): Given {
  const members = names.map((name) => {
    const value = given[name]
    return [name, typeof value === 'function' ? value.bind(given) : value]
  })
  return Object.fromEntries(members.filter(([, value]) => value !== undefined))
}

/** What a plug-in's `setup` gave, as a plain object. `whose` is like `the plug-in "card"`. Throws ConfigurationError. */
export function readParts(parts: Parts, whose: string): Parts {
  checkMembers(meantAsParts(parts), MEMBERS, `what ${whose} gives`)
  refuseAsync(parts, ['loginPart', 'skipLoginPage', 'beforeLogout', 'proveAgain'], whose)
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
  return membersOf(parts, MEMBERS)
}

/** An instance may have fields and methods for its own use, unless they look like a misspelt part. */
function meantAsParts(parts: Parts): unknown {
  const prototype = isRecord(parts as unknown) && !('then' in parts) ? Object.getPrototypeOf(parts) : null
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return parts
  // The short names are one letter from ordinary words, such as `server` and `role`.
  const distinctive = MEMBERS.filter((name) => name.length > 6)
  const names = [...Object.keys(parts), ...Object.getOwnPropertyNames(prototype)]
  return Object.fromEntries(names.filter((name) => nearest(name, distinctive, 1)).map((name) => [name, true]))
}

function refuseAsync<Given>(given: Given, names: readonly (keyof Given & string)[], whose: string): void {
  for (const name of names)
    need(!types.isAsyncFunction(given[name]), `${quote(name)} of ${whose} must not be async: nothing waits for it.`)
}

function checkEndpoint(endpoint: Endpoint, what: string): void {
  checkMembers(endpoint, ENDPOINT_MEMBERS, what)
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
  refuseAsync(step, ['form', 'token', 'link', 'isAlone', 'explain'], what)
}
