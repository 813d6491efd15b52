// Who may get in, by the documents alone. An answer is YES, EITHER, or a text: no, and the reason.
export const YES = true
export const EITHER = undefined
export const isNo = (answer) => typeof answer === 'string'
export const all = (...answers) => answers.find(isNo) ?? (answers.includes(EITHER) ? EITHER : YES)

const fold = (name) => name.toLowerCase().replace(/s+/g, 's')
export const looksLike = (a, b) => fold(a) === fold(b)
/** All that a store can tell of two accounts, which may be in two tables, or one after the other in one. */
const sameName = (a, b) => a.realm === b.realm && a.principal === b.principal

export class Model {
  /** `{ realm, table, name, principal, email, password, isDeleted, hadOutage }`. Those of `[users]` have no table. */
  accounts = []
  /** `{ app, accounts, passkey, lives, isRemembered }`. All copies of a cookie are one login. */
  logins = []
  /** `{ app, account, device, counts }` */
  passkeys = []
  /** `{ app, account, works }`: the links of resets. */
  links = []
  /** `{ app, account }` */
  closings = []
  /** `{ app, accounts, counts }`: two accounts that have accepted one password in one login. */
  twins = []

  constructor(setup) {
    this.setup = setup
  }

  /** Whether what one application ends, closes or asks for holds in the other. */
  shares = (a, b) => a === b || this.setup.spaces !== 'different'
  /** Whether it may also admit by the other's records, and remove them. */
  trusts = (a, b) => a === b || this.setup.spaces === 'same'
  tableOf = (app) => (this.setup.hasOneTable ? 'users' : `${app}_users`)
  accountsOf = (app) => this.accounts.filter(({ table }) => !table || table === this.tableOf(app))
  rivalsOf = (app, principal) =>
    this.accountsOf(app).filter((one) => one.table && !one.isDeleted && looksLike(one.principal, principal))

  ownerOf = (app, account) => this.accountsOf(app).find((one) => !one.isDeleted && sameName(one, account))
  hasOwner = (app, account) => (this.ownerOf(app, account) ? YES : 'no account has the name')
  isOpen = (app, account) => (account.isDeleted ? 'the account is deleted' : this.isNameOpen(app, account))

  isNameOpen(app, account) {
    const closings = this.closings.filter((one) => this.shares(one.app, app) && sameName(one.account, account))
    return closings.length > 0 ? 'the account is closed' : YES
  }

  accepting(app, name, password) {
    const hasName = (one) => (one.table ? one.name.toLowerCase() === name.toLowerCase() : one.name === name)
    return this.accountsOf(app).filter((one) => !one.isDeleted && hasName(one) && one.password === password)
  }

  /** The passkeys that a login to these accounts is sure to be asked for, and all that it may be. */
  secondSteps(app, accounts) {
    const isNear = (some, account) => some.some((one) => sameName(one, account))
    const pairs = this.twins.filter((pair) => this.shares(pair.app, app) && !isNo(pair.counts))
    const near = pairs.filter((pair) => pair.accounts.some((one) => isNear(accounts, one)))
    const sure = near.filter((pair) => pair.counts === YES && pair.accounts.some((one) => accounts.includes(one)))
    const [nearAccounts, sureAccounts] = [near, sure].map((some) => accounts.concat(...some.map((one) => one.accounts)))
    const kept = this.passkeys.filter((key) => this.shares(key.app, app) && !isNo(key.counts))
    const possible = kept.filter((key) => isNear(nearAccounts, key.account))
    const certain = possible.filter((key) => key.counts === YES && sureAccounts.includes(key.account))
    return { possible, certain, own: certain.filter((key) => accounts.includes(key.account)) }
  }

  needsNoFactor(app, accounts) {
    const { possible, certain, own } = this.secondSteps(app, accounts)
    if (certain.length > 0) return own.length > 0 ? 'the account has a factor' : "the account's twin has a factor"
    return possible.length > 0 ? EITHER : YES
  }

  /** The account that a passkey opens by itself, if `may` allows. */
  opensAlone(app, { app: enrolledIn, account, counts }) {
    if (!this.trusts(enrolledIn, app)) return { may: 'another application enrolled it' }
    const heir = this.ownerOf(app, account)
    if (isNo(counts) || heir === account) return { account, may: all(counts, this.isOpen(app, account)) }
    // The name's new owner signed up in an application that must leave this one's records alone.
    if (heir && !this.setup.hasIdColumn) return { account: heir, may: all(EITHER, this.isOpen(app, heir)) }
    const alike = this.rivalsOf(app, account.principal).length > 0
    return { may: alike ? 'its owner is deleted, and a look-alike has signed up' : 'its owner is deleted' }
  }

  /** Without `realm`, in all. A look-alike's logins may end too, unless sign-up has let both into one table. */
  end(app, { realm, principal }, reason) {
    const rivals = this.rivalsOf(app, principal)
    const isRival = (one) => rivals.includes(one) && rivals.some((other) => other.principal === principal)
    for (const login of this.logins.filter((one) => this.shares(one.app, app))) {
      for (const one of login.accounts.filter((account) => account.realm === (realm ?? account.realm))) {
        const where = login.app === app ? '' : ' in the other application'
        if (one.principal === principal) login.lives = all(login.lives, `${reason}${where}`)
        else if (looksLike(one.principal, principal) && !isRival(one)) login.lives = all(login.lives, EITHER)
      }
    }
  }

  /** The caller's login goes on under new cookies. */
  endOthers(login, reason, { isEverywhere }) {
    const [account] = login.accounts
    const spared = this.logins.filter((one) => !isEverywhere && one.app !== login.app).map((one) => [one, one.lives])
    this.end(login.app, account, reason)
    for (const [one, lives] of spared) one.lives = lives
  }

  /** After an outage in a change, logins are checked against the stored password, which another space may replace. */
  setPassword(app, account, password) {
    account.password = password
    for (const login of this.logins.filter((one) => !this.shares(one.app, app) && one.accounts.includes(account)))
      if (account.hadOutage) login.lives = all(login.lives, EITHER)
  }

  /** A new factor joins those that the login is asked for, even if they are a twin's. */
  enrol(login, device) {
    const { app, accounts, passkey } = login
    const { possible } = this.secondSteps(app, accounts)
    const isEnrolled = (one) => possible.some((key) => sameName(key.account, one))
    const twin = possible.includes(passkey) ? (this.ownerOf(app, passkey.account) ?? passkey.account) : undefined
    const account = accounts.find(isEnrolled) ?? twin ?? accounts[0]
    this.passkeys.push({ app, account, device, counts: account.isDeleted ? EITHER : YES })
    // A first factor voids the remember-me tokens from before it, a twin's too, and ends the logins that have one.
    for (const one of this.logins) {
      one.isRemembered = EITHER
      if (one !== login && one.accounts.some((its) => sameName(its, account))) one.lives = all(one.lives, EITHER)
    }
  }

  close(app, account) {
    this.closings.push({ app, account })
    this.end(app, account, 'a closing')
  }

  open(app, account) {
    this.closings = this.closings.filter((one) => !(this.trusts(one.app, app) && sameName(one.account, account)))
  }

  forget(app, account, reason) {
    this.end(app, account, reason)
    for (const key of this.passkeys.filter((one) => this.trusts(one.app, app) && sameName(one.account, account)))
      key.counts = reason
    for (const pair of this.twins.filter((one) => one.accounts.some((twin) => sameName(twin, account))))
      pair.counts = all(pair.counts, EITHER)
    for (const link of this.links.filter((one) => this.shares(one.app, app) && sameName(one.account, account)))
      link.works = all(link.works, this.trusts(link.app, app) ? reason : EITHER)
    if (!this.ownerOf(app, account)) this.open(app, account)
  }

  /** Nobody is told, so its logins and factors may go on. */
  delete(account) {
    account.isDeleted = true
    for (const login of this.logins.filter((one) => one.accounts.includes(account)))
      login.lives = all(login.lives, EITHER)
    for (const key of this.passkeys.filter((one) => one.account === account)) key.counts = all(key.counts, EITHER)
  }

  maySignUp(app, name) {
    const holders = this.accountsOf(app).filter((one) => !one.isDeleted && looksLike(one.name, name))
    if (holders.some((one) => one.name.toLowerCase() === name)) return 'an account has the name'
    const kept = [...this.passkeys.filter((key) => !isNo(key.counts)), ...this.closings]
    const left = kept.filter((one) => this.shares(one.app, app) && looksLike(one.account.principal, name))
    if (left.some(({ account }) => account.principal === name) && !this.setup.hasIdColumn)
      return 'the name is closed, or has a factor'
    return holders.length + left.length > 0 ? EITHER : YES
  }

  create(app, account) {
    const what = account.principal === account.name ? 'name' : 'id'
    this.forget(app, account, `a sign-up that got the same ${what}`)
    this.accounts.unshift(account)
  }
}
