import { randomBytes } from 'node:crypto'
import type { Notice } from '../support/log.js'
import { BCryptHash } from './bcrypt-hash.js'
import { cryptFormatFor, type HashFormat, isParsable } from './formats.js'
import { type Hash, sameSettings } from './hash.js'
import type { DefaultHashService } from './hash-service.js'
import { KeyRing } from './key-ring.js'
import { SALT_BYTES } from './random.js'
import { SimpleHash } from './simple-hash.js'

/** How new passwords are hashed and written, once the service and the format have been reconciled. */
export interface PasswordPlan {
  readonly service: DefaultHashService
  readonly blank: Hash
  readonly format: HashFormat
  readonly salted: boolean
  /** The format that was asked for cannot hold the algorithm, so another is used. */
  readonly formatReplaced: boolean
}

export function planPasswords(hashService: DefaultHashService, chosen: HashFormat | undefined): PasswordPlan {
  if (chosen instanceof KeyRing) {
    const service = chosen.currentService()
    return { service, blank: service.blank(), format: chosen, salted: true, formatReplaced: false }
  }
  const blank = hashService.blank()
  const format = chosen && holds(chosen, blank) ? chosen : cryptFormatFor(blank)
  const salted = isParsable(format) && hashService.salts(blank)
  return { service: hashService, blank, format, salted, formatReplaced: chosen !== undefined && format !== chosen }
}

/** Found by trying, which works for an application's format too. */
function holds(format: HashFormat, blank: Hash): boolean {
  if (!isParsable(format)) return blank instanceof SimpleHash
  try {
    const sample = randomHashLike(blank, true)
    const back = format.parse(format.format(sample))
    return sample.equals(back) && sample.salt.equals(back.salt) && sameSettings(sample, back)
  } catch {
    return false
  }
}

export function randomHashLike(blank: Hash, salted: boolean): Hash {
  return blank.rebuild(randomBytes(blank.bytes.length), randomBytes(salted ? SALT_BYTES : 0))
}

export function noticesAbout({ service, blank, format, salted, formatReplaced }: PasswordPlan): Notice[] {
  const notices: Notice[] = []
  const add = (code: string, message: string) => notices.push({ code, message })
  const weakness = blank.weakness()
  if (weakness) {
    add('weak-hash', `new password hashes are cheap to guess: ${weakness}. The default, Argon2id, is not`)
  }
  if (!salted) {
    const fix = isParsable(format) ? 'Set generatePublicSalt = true' : 'The hashFormat has no place for one'
    add('unsalted-hash', `new password hashes have no salt, so equal passwords get equal hashes. ${fix}`)
  }
  if (formatReplaced) {
    const instead = blank instanceof SimpleHash ? '$shiro1$' : '$shiro2$'
    add(
      'hash-format-mismatch',
      `the hashFormat cannot hold ${blank.algorithmName}, so new hashes are ${instead} strings`,
    )
  }
  if (blank instanceof BCryptHash && service.privateSalt) {
    add('private-salt-unused', 'bcrypt has no place for a privateSalt, so new hashes are made without it. Use Argon2id')
  }
  return notices
}
