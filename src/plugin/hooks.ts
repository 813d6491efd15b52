// Symbols, so that no member that an application's realm or factor already has is taken for one.
export { factorsByName } from '../accounts/factor.js'
export { checkedAt, datesInSeconds, forgetAnswers, linkedRealm, namePrefix, useLog } from '../support/realm-hooks.js'
