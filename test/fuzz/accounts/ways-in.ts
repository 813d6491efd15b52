import { post } from '../../factors/support.ts'
import { all, EITHER, isNo, YES } from './model.ts'
import { isCurrent, nameOf } from './run.ts'

const isOneOf = (accounts, { realm, principal }) =>
  accounts.some((one) => one.realm === realm && one.principal === principal)

const whoIs = async (client) => (await client.get('/who')).json

/** Keeps a new login, which must be of `allowed` accounts and no others. */
async function admit(run, client, app, allowed, { passkey, lives }) {
  const found = await whoIs(client)
  if (!run.judge('a new login lives', lives, found.length > 0)) return
  if (!found.every((one) => isOneOf(allowed, one))) return run.find('a login has an account that was not proved')
  const isFirst = (account) => Number((account.realm === 'table') === run.model.setup.isTableFirst)
  const accounts = allowed.filter((one) => isOneOf(found, one)).sort((a, b) => isFirst(b) - isFirst(a))
  run.keep(client, { app, accounts, passkey, lives: YES, isRemembered: YES })
}

/** Judges the answer to a first step that proves `proved`, and tries every passkey there is for the second. */
async function afterFirstStep(run, what, { client, app, proved, answer, isSure }) {
  const { model } = run
  const open = proved.filter((account) => model.isOpen(app, account) === YES)
  const may = open.length > 0 ? YES : proved.length > 0 ? model.isOpen(app, proved[0]) : 'no account has this proof'
  const { possible, certain, own } = model.secondSteps(app, open)
  // One closed account of two, or a twin's factor, may also get a refusal.
  const lives = isSure && open.length === proved.length ? YES : EITHER
  const must = all(lives, own.length > 0 || possible.length === 0 ? YES : EITHER)
  const isIn = run.isAccepted(answer)
  const isAsked = answer.json?.code === 'ERR_SHIRO_SECOND_FACTOR_REQUIRED'
  if (!run.judge(`${what} is accepted`, all(may, must), isIn || isAsked) || isNo(may)) return
  if (proved.length > 1 && lives) model.twins.push({ app, accounts: proved, counts: YES })
  const alone = model.needsNoFactor(app, open)
  // A closed twin's factor may still be asked for.
  if (!isSure || open.length < proved.length) run.judge(`${what} alone logs in`, all(alone, EITHER), isIn)
  else run.judge(`${what} alone logs in`, alone, isIn)
  if (isIn) return isNo(alone) ? undefined : admit(run, client, app, open, { lives })
  const mayPass = model.secondSteps(app, proved).possible
  // The strangers' go first.
  for (const passkey of model.passkeys.toSorted((a, b) => certain.includes(a) - certain.includes(b))) {
    if (!run.isAccepted(await passkey.device.use(client))) continue
    if (mayPass.includes(passkey)) return admit(run, client, app, open, { passkey, lives })
    return run.find(`a stranger's passkey is the second step`)
  }
  run.judge('her passkey is the second step', own.length > 0 ? lives : EITHER, false)
}

export async function byPassword(run, { app, process, account, password = account.password, hold }) {
  const { name } = account
  run.say(`${app} ${process}: ${name} logs in with "${password}"`)
  const client = run.world.client(app, process)
  const body = { username: name, password, rememberMe: true }
  const accounts = run.model.accepting(app, name, password)
  const begun = accounts.map((one) => ({ app, accounts: [one], lives: YES }))
  run.model.logins.push(...begun)
  if (accounts.length > 1) run.model.twins.push({ app, accounts, counts: EITHER })
  await run.post(client, '/login', body, hold && 'comparison', async (answer, wasHeld) => {
    const proved = run.model.accepting(app, name, password)
    // A quicker login would have outlived a deletion, or a reset in another space, so either answer is right.
    if (begun.some(({ accounts: [one], lives }) => !proved.includes(one) && !isNo(lives))) return
    // A login that was under way may be answered as things were, if it is dead from the start.
    if (wasHeld && answer.status === 204 && (await whoIs(client)).length === 0) return
    const what = wasHeld ? 'a held-back password' : 'a password'
    await afterFirstStep(run, what, { client, app, proved, answer, isSure: !wasHeld })
  })
}

export async function byVouching(run, { app, process, account }) {
  run.say(`${app} ${process}: the application vouches for ${nameOf(account)}`)
  const client = run.world.client(app, process)
  const answer = await post(client, '/vouch', { realm: account.realm, principal: account.principal })
  // The table finds a name in any case, so this may be the name's next owner.
  const isNamed = (one) =>
    one.realm === account.realm && one.principal.toLowerCase() === account.principal.toLowerCase()
  const proved = run.model.accountsOf(app).filter((one) => !one.isDeleted && isNamed(one))
  await afterFirstStep(run, 'a PreAuthenticatedToken', { client, app, proved, answer, isSure: true })
}

export async function byPasskey(run, { app, process, passkey }) {
  run.say(`${app} ${process}: the passkey that ${nameOf(passkey.account)} enrolled in the ${passkey.app}, alone`)
  const client = run.world.client(app, process)
  const isIn = run.isAccepted(await passkey.device.use(client, {}, { rememberMe: true }))
  const { account, may } = run.model.opensAlone(app, passkey)
  if (run.judge('a passkey alone logs in', may, isIn) && !isNo(may))
    await admit(run, client, app, [account], { passkey, lives: YES })
}

/** With `isTokenAlone`, as after the browser was closed. */
export async function byCookies(run, { process, browser, isTokenAlone }) {
  const { login, number, wasSlow } = browser
  run.say(`${login.app} ${process}: a visit with ${isTokenAlone ? 'the token of ' : ''}cookies ${number}`)
  const client = run.world.client(login.app, process, browser.client)
  if (isTokenAlone) client.closeBrowser()
  const found = await whoIs(client)
  const expected = all(login.lives, isCurrent(browser), isTokenAlone || browser.isFromToken ? login.isRemembered : YES)
  const hasRival = login.accounts.some((one) => run.model.rivalsOf(login.app, one.principal).length > 1)
  const what = `${wasSlow ? "a slow handler's " : hasRival ? "a look-alike's " : ''}cookies let in`
  if (!run.judge(what, expected, found.length > 0)) return
  if (!found.every((one) => isOneOf(login.accounts, one))) run.find("cookies open another's account")
  if (isTokenAlone) run.keep(client, login, { isFromToken: true, isReplaced: browser.isReplaced })
}
