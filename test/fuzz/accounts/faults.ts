const SETUP = {
  hasOneTable: true,
  spaces: 'unset',
  principalColumn: 'username',
  hasIdColumn: false,
  isTableFirst: true,
}
const ANN = 2

const step = (operation, more = {}) => ({ operation, app: 'shop', process: 0, pick: 0, name: 'cy', ...more })

/** Each begins with a login in the shop, which is Cy's unless `first` picks another account. */
const history = (steps, { first = 0, ...setup } = {}) => ({ setup: { ...SETUP, ...setup }, first, steps })

/** The shortest history for each fault of the second release, and what the model says of it there. */
export const OLD_FAULTS = [
  {
    fault: "a passkey from the shop opens the office's account of that name",
    history: history([step('enrol')], { hasOneTable: false }),
    finding: 'a passkey alone logs in, despite: another application enrolled it',
  },
  {
    fault: 'a reset in one application leaves the logins in the other',
    history: history([step('reset', { app: 'office' })]),
    finding: 'cookies let in, despite: a reset in the other application',
  },
  {
    fault: "a deleted user's passkey opens a new account with a like name",
    history: history([step('enrol'), step('deleteRow'), step('signUp')]),
    finding: 'a passkey alone logs in, despite: its owner is deleted, and a look-alike has signed up',
  },
  {
    fault: "a deleted user's session opens the account that gets the id",
    history: history([step('deleteRow'), step('signUp', { name: 'ros' })], { principalColumn: 'id' }),
    finding: 'cookies let in, despite: a sign-up that got the same id',
  },
  {
    fault: 'a held-back "end all other logins" outlives a change of password',
    history: history([step('endOthers', { hold: 'body' }), step('change')]),
    finding: 'held back, the other logins are ended, despite: a change',
  },
  {
    fault: 'a held-back passkey is added after a reset',
    history: history([step('enrol', { hold: 'body' }), step('reset')]),
    finding: 'held back, a passkey is added, despite: a reset',
  },
  {
    fault: 'a slow handler brings back a cookie from before a change of password',
    history: history([step('slowHandler'), step('change')]),
    finding: "a slow handler's cookies let in, despite: a change",
  },
  {
    fault: 'a change with the old password overwrites a reset',
    history: history([step('change', { hold: 'hash' }), step('reset', { process: 1 })]),
    finding: 'held back, a password is changed, despite: the password has been replaced',
  },
  {
    fault: 'logins outlive a reset if the session store fails after it',
    history: history([step('reset', { fails: true })]),
    finding: 'cookies let in, despite: a reset that the store failed after',
  },
  {
    fault: "look-alikes sign up at the same moment, and one ends the other's logins",
    history: history([
      step('signUp', { name: 'ros', hold: 'hash' }),
      step('signUp', { name: 'ross', process: 1 }),
      step('release'),
      step('password'),
      step('reset', { pick: 1 }),
    ]),
    finding: "not so, though it should be: a look-alike's cookies let in",
  },
  {
    fault: "after a reset in the realm where she enrolled, the other realm's password is enough",
    history: history([step('enrol'), step('reset')], { first: ANN }),
    finding: "a password alone logs in, despite: the account's twin has a factor",
  },
]

/** What long runs have found since, which a quick one would miss. */
export const LATER_FAULTS = [
  {
    fault: 'a change of password ends its own login, if that began after a reset that the store failed after',
    history: history([step('reset', { fails: true }), step('password'), step('change')]),
  },
  {
    fault: 'a change with the old password overwrites a reset in another account space',
    history: history([step('change', { hold: 'hash' }), step('reset', { app: 'office' })], { spaces: 'different' }),
  },
]
