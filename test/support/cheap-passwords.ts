/** A password service for tests that check thousands of passwords. Like a real one, it salts every hash. */
let salts = 0

export const cheapHash = (password) => `cheap$${++salts}$${Buffer.from(password).toString('hex')}`

export const cheapPasswords = {
  encryptPassword: cheapHash,
  passwordsMatch: (password, stored) => stored.split('$')[2] === Buffer.from(password).toString('hex'),
}
