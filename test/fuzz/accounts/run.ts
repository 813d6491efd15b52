import { JSON_ONLY } from '../../factors/support.ts'
import { EITHER, isNo, YES } from './model.ts'

export const nameOf = ({ realm, name, principal }) => `${realm}'s ${name}${name === principal ? '' : ` (${principal})`}`

/** Adding a factor gives the session a new id, and leaves open what the earlier cookies are worth. */
export const isCurrent = (browser) => (browser.isReplaced ? EITHER : YES)

/** One history under way: the model beside the real thing, and where they have differed. */
export class Run {
  /** `{ client, login, isFromToken, isReplaced }`, the latest first. No request changes one: it is sent by a copy. */
  browsers = []
  /** For each request that is held back, the function that finishes it. */
  held = []
  /** `{ account, password }` for those that were replaced. */
  oldPasswords = []
  /** The names of the sign-ups that are held back. */
  namesUnderWay = []
  trace = []
  findings = []
  #count = 0

  constructor(model, world) {
    this.model = model
    this.world = world
  }

  // Without digits, which the policy would refuse where one is the user's principal.
  newPassword = () => `marble quiet ${String(++this.#count).replace(/\d/g, (digit) => 'abcdefghij'[digit])} fjord`
  newAddress = () => `user${++this.#count}@example.com`
  say = (line) => void this.trace.push(line)

  find(kind) {
    this.findings.push(kind)
    this.say(`  WRONG: ${kind}`)
  }

  /** Holds what happened to the model's answer, and gives it back. */
  judge(what, expected, happened) {
    if (happened && isNo(expected)) this.find(`${what}, despite: ${expected}`)
    if (!happened && expected === YES) this.find(`not so, though it should be: ${what}`)
    return happened
  }

  /** An outage must not pass for a refusal. */
  isAccepted({ status, json }, refusals = [401]) {
    this.say(`  ${status} ${json?.code ?? ''}`)
    if (status >= 400 && !refusals.includes(status)) this.find(`the status ${status}`)
    return status < 400
  }

  /** Posts, and calls `conclude` with the answer: now, or at a later step if it is held back at `place`. */
  async post(client, path, json, place, conclude) {
    const send = (bodyAfter) => client.send('POST', path, { json, headers: JSON_ONLY, bodyAfter })
    const { answer, release } = place ? await this.world.hold(place, send) : { answer: await send() }
    if (answer) return conclude(answer, false)
    const title = this.trace.findLast((line) => !line.startsWith(' '))
    this.say(`  held back at its ${place}`)
    this.held.push(async () => {
      this.say(`released: ${title}`)
      await conclude(await release(), true)
    })
  }

  keep(client, login, { isFromToken = false, isReplaced = false } = {}) {
    if (!this.model.logins.includes(login)) this.model.logins.push(login)
    this.browsers.unshift({ client, login, isFromToken, isReplaced, number: this.browsers.length + 1 })
    this.say(`  cookies ${this.browsers.length}`)
  }
}
