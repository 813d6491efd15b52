// What our own realms can do beyond the public contract. These are symbols, so that no method of an application's
// realm, and no column of a row that it spreads into its answer, is taken for one.

/** On a realm: finds an account by a name, closed or not, and gives its stored name and attributes. */
export const lookUpAccount = Symbol('lookUpAccount')
/** On a realm: all that a password's login would learn of an open account, if that is more than `lookUpAccount` gives. */
export const describeAccount = Symbol('describeAccount')
/** On a realm: the principal that a login with this name would have. */
export const lookUpTyped = Symbol('lookUpTyped')
/** On a realm: the account that has an address, closed or not. It has no principal if several have the address. */
export const lookUpAddress = Symbol('lookUpAddress')
/** On a realm: an account's address, if that takes a query of its own. */
export const addressOf = Symbol('addressOf')
/** On a realm: whether it has a name in another case, even if it tells the two apart. */
export const hasLookAlike = Symbol('hasLookAlike')
/** On a realm: whether its `hasAccount` has said no to an open account, only because it was shown no password. */
export const wantsPassword = Symbol('wantsPassword')
/** On a realm: its accounts may have ids. */
export const givesIds = Symbol('givesIds')
/** On a realm: stores a new hash only while the account has the old one, and says whether it did. */
export const replaceCredentials = Symbol('replaceCredentials')
/** On a realm: `[roles]` gives the roles that it names their permissions. */
export const usesFileRoles = Symbol('usesFileRoles')
/** On a provider's realm, and no other: what the principals of its users begin with. */
export const namePrefix = Symbol('namePrefix')
/** On a realm: whether it is known to have no account at all, as a file with only `[roles]`. */
export const isEmpty = Symbol('isEmpty')
/** On a realm: asked in place of `getAuthenticationInfo`, for an answer that has `checkPassword`. */
export const nameAccount = Symbol('nameAccount')
/** On a realm: drops what it remembers of a user, or of everybody. `clearCache`, `revoke` and `reload` call it. */
export const forgetAnswers = Symbol('forgetAnswers')
/** On a realm or our credential store: is given the log, before its `init()`. */
export const useLog = Symbol('useLog')
/** On a realm: a cache manager for its roles, for when none is configured. */
export const fallbackCache = Symbol('fallbackCache')
/** On a realm: its groups are not ours to name, so `[roles]` counts for them only if the file says so. */
export const isDirectory = Symbol('isDirectory')
/** On a realm: its tokens are dated in whole seconds, so `revoke` waits for the next one. */
export const datesInSeconds = Symbol('datesInSeconds')

/**
 * On an answer that only names the account: has the server check the password, and gives the verified answer. The
 * retry limit counts against the account in between, and a repeated Basic password is not sent again.
 */
export const checkPassword = Symbol('checkPassword')
/** On an answer: the account's id and display name, and which of the attributes are its own. */
export const accountFacts = Symbol('accountFacts')
/** On what `createAccount` gives: the new account's principal. */
export const createdPrincipal = Symbol('createdPrincipal')
/** On a verified answer: the name of the realm whose account this is. */
export const linkedRealm = Symbol('linkedRealm')
/** On an answer that the realm had remembered: when it was last really checked. A later `revoke` has it checked anew. */
export const checkedAt = Symbol('checkedAt')

/** On a realm, cache manager or store: resolves if its server answers within its own timeout, for `health()`. */
export const ping = Symbol('ping')
