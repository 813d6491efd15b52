import { LONGEST_PASSWORD, OUTGROWS_THE_LIST, PasswordPolicy } from '../../subject/password-policy.js'
import { type ClassEntry, classEntry } from '../class-entry.js'

export const passwordPolicyClasses: readonly ClassEntry[] = [
  classEntry({
    names: ['PasswordPolicy'],
    type: PasswordPolicy,
    properties: { minLength: { atLeast: 1, atMost: LONGEST_PASSWORD }, forbiddenWords: 'list' },
    review({ minLength, commonPasswords }) {
      if (/^[^\r\n]+$/.test(commonPasswords))
        throw new Error(`commonPasswords is the list itself, one password to a line. For a file, write \${file:PATH}.`)
      const setting = `passwordPolicy.minLength = ${minLength}`
      if (minLength < 8)
        return [
          { code: 'short-passwords', message: `${setting} allows passwords that are soon guessed. Use 8 or more.` },
        ]
      const fix = `Add longer ones: passwordPolicy.commonPasswords = \${file:PATH}.`
      const message = `with ${setting}, the built-in list has under 3,000 common passwords that are long enough. ${fix}`
      return minLength >= OUTGROWS_THE_LIST && !commonPasswords ? [{ code: 'few-common-passwords', message }] : []
    },
  }),
]
