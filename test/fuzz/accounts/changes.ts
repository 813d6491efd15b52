import { tokenIn } from '../../account/support.ts'
import { Passkey, post } from '../../factors/support.ts'
import { cheapPasswords } from '../../support/cheap-passwords.ts'
import { all, EITHER, isNo, looksLike, YES } from './model.ts'
import { isCurrent, nameOf } from './run.ts'

/** A copy of the browser, to send a request to the account page. `may()` says whether it may change anything now. */
function atAccountPage(run, { process, browser }, doing) {
  const { login, number, isFromToken } = browser
  run.say(`${login.app} ${process}: cookies ${number} (${nameOf(login.accounts[0])}) ${doing}`)
  const wasAlive = !isNo(login.lives)
  return {
    login,
    account: login.accounts[0],
    client: run.world.client(login.app, process, browser.client),
    may: () => all(isFromToken ? 'the visitor is only remembered' : YES, login.lives, isCurrent(browser)),
    /** A login that was over before the request began is another fault than one that ended during it. */
    named: (what, wasHeld) => (wasHeld && wasAlive ? `held back, ${what}` : what),
  }
}

async function mailedToken(run, client, path, email) {
  await post(client, path, { email })
  return tokenIn(await run.world.mailer.next())
}

async function storedPassword(run, { table, email }) {
  return (await run.world.db.admin(`select password from ${table} where email = ?`, [email]))[0]?.[0]
}

/** Takes the session store down from the moment that the account's row changes, until the request is answered. */
function failAfterWrite({ world, say }, account) {
  const { table, email } = account
  account.hadOutage = true
  say('  the session store will fail once the password is written')
  const { pool, close } = world.db.client()
  const hash = () => pool.prepare(`select password from ${table} where email = ?`).all([email])[0]?.password
  const before = hash()
  world.isStoreDown = () => hash() !== before
  return () => {
    world.isStoreDown = () => false
    close()
  }
}

/** Whether the password was written, which the answer must say truly unless it is an outage. */
async function wasWritten(run, app, account, password, answer, refusals) {
  const isAccepted = run.isAccepted(answer, refusals)
  const isWritten = cheapPasswords.passwordsMatch(password, (await storedPassword(run, account)) ?? '')
  if (isWritten !== isAccepted && answer.status !== 503) run.find('the answer to a new password is not true')
  if (isWritten) {
    run.oldPasswords.unshift({ account, password: account.password })
    run.model.setPassword(app, account, password)
  }
  return isWritten
}

export async function enrol(run, step) {
  const { login, account, client, may, named } = atAccountPage(run, step, 'add a passkey')
  // Which proof is enough beside a factor is not this model's matter, unless it is a passkey of the account's own.
  const expected = () => {
    const { possible, own } = run.model.secondSteps(login.app, login.accounts)
    const isProved = login.passkey?.account === account && own.includes(login.passkey) && own.length === possible.length
    return all(may(), possible.length === 0 || isProved ? YES : EITHER)
  }
  const options = await post(client, '/account/passkeys/options')
  if (!run.isAccepted(options)) return run.judge('a passkey is added', expected(), false)
  const device = new Passkey()
  await run.post(client, '/account/passkeys', device.create(options.json), step.hold && 'body', (answer, wasHeld) => {
    const isAdded = run.isAccepted(answer, wasHeld ? [400, 401, 409] : [401])
    // Another enrolment may have replaced the challenge.
    const allowed = all(expected(), wasHeld && run.model.passkeys.length > 0 ? EITHER : YES)
    if (!run.judge(named('a passkey is added', wasHeld), allowed, isAdded)) return
    run.model.enrol(login, device)
    for (const browser of run.browsers) browser.isReplaced ||= browser.login === login
    run.keep(client, login)
  })
}

export async function endOthers(run, step) {
  const { login, client, may, named } = atAccountPage(run, step, 'end all other logins')
  await run.post(client, '/account/logins/end', { others: true }, step.hold && 'body', (answer, wasHeld) => {
    if (!run.judge(named('the other logins are ended', wasHeld), may(), run.isAccepted(answer))) return
    const renewed = { ...login, lives: isNo(login.lives) ? EITHER : login.lives }
    run.model.endOthers(login, '"end all other logins"', { isEverywhere: false })
    run.keep(client, renewed)
  })
}

export async function change(run, step) {
  const { login, account, client, may, named } = atAccountPage(run, step, 'change the password')
  const body = { currentPassword: account.password, newPassword: run.newPassword() }
  if (!account.table) return run.say('  left out: [users] cannot store one')
  const mend = step.fails && !step.hold && failAfterWrite(run, account)
  await run.post(client, '/account/password', body, step.hold, async (answer, wasHeld) => {
    if (mend) mend()
    const isPresent = body.currentPassword === account.password ? YES : 'the password has been replaced'
    const expected = all(isPresent, may(), run.model.isOpen(login.app, account))
    const refusals = [
      401,
      ...(isNo(run.model.isOpen(login.app, account)) ? [403] : []),
      ...(isNo(isPresent) ? [409] : []),
      mend && 503,
    ]
    const isWritten = await wasWritten(run, login.app, account, body.newPassword, answer, refusals)
    if (!run.judge(named('a password is changed', wasHeld), expected, isWritten)) return
    const renewed = { ...login, lives: mend || isNo(login.lives) ? EITHER : login.lives }
    const hasNewCookies = client.cookie !== step.browser.client.cookie
    run.model.endOthers(login, mend ? 'a change that the store failed after' : 'a change', { isEverywhere: true })
    if (hasNewCookies || !mend) run.keep(client, renewed)
  })
}

export async function reset(run, { app, process, account, hold, fails }) {
  // No mail would come.
  if (!account.table || run.model.isOpen(app, account) !== YES) return
  run.say(`${app} ${process}: ${nameOf(account)} resets the password`)
  const client = run.world.client(app, process)
  const [before, newPassword] = [account.password, run.newPassword()]
  const token = await mailedToken(run, client, '/login/forgot', account.email)
  const link = { app, account, works: YES }
  run.model.links.push(link)
  const mend = fails && !hold && failAfterWrite(run, account)
  await run.post(client, '/login/reset', { token, newPassword }, hold, async (answer) => {
    if (mend) mend()
    // A link dies when the password changes, but a reset that has begun may also win.
    const expected = all(run.model.isOpen(app, account), link.works, account.password === before ? YES : EITHER)
    const isWritten = await wasWritten(run, app, account, newPassword, answer, [400, mend && 503])
    if (run.judge('a password is reset', expected, isWritten))
      run.model.end(app, account, mend ? 'a reset that the store failed after' : 'a reset')
  })
}

export async function signUp(run, { app, process, name, hold }) {
  run.say(`${app} ${process}: somebody signs up as ${name}`)
  const { model, world, namesUnderWay } = run
  const client = world.client(app, process)
  const [email, password, table] = [run.newAddress(), run.newPassword(), model.tableOf(app)]
  const body = { token: await mailedToken(run, client, '/login/sign-up', email), username: name, newPassword: password }
  namesUnderWay.push(name)
  await run.post(client, '/login/sign-up/confirm', body, hold, async (answer, wasHeld) => {
    namesUnderWay.splice(namesUnderWay.indexOf(name), 1)
    const isAlone = !wasHeld && !namesUnderWay.some((other) => looksLike(other, name))
    const expected = all(model.maySignUp(app, name), isAlone ? YES : EITHER)
    if (!run.judge('a sign-up is accepted', expected, run.isAccepted(answer, [409]))) return
    const [[stored]] = await world.db.admin(`select ${model.setup.principalColumn} from ${table} where email = ?`, [
      email,
    ])
    model.create(app, { realm: 'table', table, name, principal: String(stored), email, password })
  })
}

export async function slowHandler(run, { process, browser }) {
  const { login, number, isFromToken } = browser
  run.say(`${login.app} ${process}: cookies ${number} reach a handler that writes req.session`)
  const client = run.world.client(login.app, process, browser.client)
  const wasAlive = !isNo(login.lives)
  await run.post(client, '/cart', {}, 'handler', () => {
    browser.wasSlow ||= wasAlive && !isFromToken && isNo(login.lives)
    if (client.cookie !== browser.client.cookie && wasAlive) run.keep(client, login, browser)
  })
}

export async function logOut(run, { process, browser }) {
  const { client, login, number } = browser
  run.say(`${login.app} ${process}: cookies ${number} log out`)
  await run.world.client(login.app, process, client).get('/logout')
  // Cookies that may have stopped working may also fail to end the login.
  const isSure = isCurrent(browser) && (!browser.isFromToken || login.isRemembered)
  login.lives = all(login.lives, isSure ? 'a logout' : EITHER)
}
