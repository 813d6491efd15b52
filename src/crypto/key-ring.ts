import { CryptoError, UnknownKeyError } from '../errors.js'
import { quote } from '../support/text.js'
import { AesCipherService, checkKeyBits } from './aes-cipher-service.js'
import { KEY_RING_PREFIX } from './crypt-strings.js'
import { type BytesLike, decodeBase64, decodeBytes, decoded, unpaddedBase64 } from './encoding.js'
import type { ParsableHashFormat } from './formats.js'
import { type Hash, sameSettings } from './hash.js'
import { DefaultHashService } from './hash-service.js'
import { checkLength } from './limits.js'

const ID = /^[\w.-]{1,32}$/
const DATA_PREFIX = '$keyring-data$'

/**
 * Hash settings and cipher keys under ids. What is stored names only the id, so either can be rotated. As a password
 * service's `hashFormat` it also decides how passwords are hashed.
 *
 * @example
 * ring.hashServices = { a: lastYear, b: thisYear }
 * ring.currentId = 'b'
 * passwordService.hashFormat = ring
 */
export class KeyRing implements ParsableHashFormat {
  /** The id under which new values are written. */
  currentId = ''
  readonly #cipher = new AesCipherService()
  #hashServices: Record<string, DefaultHashService> = {}
  #cipherKeys: Record<string, Uint8Array | string> = {}

  /** Never change a service once its id is in use: stored hashes do not record its settings. */
  get hashServices(): Record<string, DefaultHashService> {
    return this.#hashServices
  }

  set hashServices(services: Record<string, DefaultHashService>) {
    this.#hashServices = { ...services }
  }

  /** AES keys, as bytes, Base64, or hexadecimal after `0x`. */
  get cipherKeys(): Record<string, Uint8Array | string> {
    return this.#cipherKeys
  }

  set cipherKeys(keys: Record<string, Uint8Array | string>) {
    this.#cipherKeys = { ...keys }
  }

  /** `$keyring$id$salt$hash`, for a hash that the current service made. */
  format(hash: Hash): string {
    if (!sameSettings(hash, this.currentService().blank())) {
      throw new CryptoError("the hash was not made with the settings of the key ring's current id")
    }
    return `${KEY_RING_PREFIX}${this.currentId}$${unpaddedBase64(hash.salt)}$${unpaddedBase64(hash.bytes)}`
  }

  /** Throws UnknownKeyError for an id that is not in the ring. */
  parse(text: string): Hash {
    const [id, salt, bytes] = fieldsOf(text, KEY_RING_PREFIX, 2)
    const blank = this.#service(id).blank()
    checkLength('the hash', bytes, blank.bytes.length)
    return blank.rebuild(bytes, salt)
  }

  /** `$keyring-data$id$ciphertext`, by AES-GCM under the current key. */
  encrypt(plaintext: BytesLike): string {
    const data = this.#cipher.encrypt(plaintext, this.#key(this.#checkedCurrentId()))
    return `${DATA_PREFIX}${this.currentId}$${unpaddedBase64(data)}`
  }

  /** Throws UnknownKeyError for an id that is not in the ring, and CryptoError for damaged data. */
  decrypt(text: string): Buffer {
    const [id, data] = fieldsOf(text, DATA_PREFIX, 1)
    return this.#cipher.decrypt(data, this.#key(id))
  }

  /** Whether a stored hash or ciphertext is under the current id. If not, write it again. */
  isCurrent(text: string): boolean {
    return [KEY_RING_PREFIX, DATA_PREFIX].some((prefix) => text.startsWith(`${prefix}${this.currentId}$`))
  }

  /** @internal */
  currentService(): DefaultHashService {
    return this.#service(this.#checkedCurrentId())
  }

  /** @internal The service that made a stored hash. */
  serviceOf(text: string): DefaultHashService {
    return this.#service(fieldsOf(text, KEY_RING_PREFIX, 2)[0])
  }

  /** @internal */
  checkEntries(): void {
    const [serviceIds, keyIds] = [Object.keys(this.#hashServices), Object.keys(this.#cipherKeys)]
    // A bad id is not quoted: with a slip in the file, it could be the key.
    if (![...serviceIds, ...keyIds].every((id) => ID.test(id))) throw badId('each id of a key ring')
    if (serviceIds.length + keyIds.length === 0) throw new CryptoError('the key ring has no hashServices or cipherKeys')
    const current = this.#checkedCurrentId()
    if (serviceIds.length > 0) for (const id of [...serviceIds, current]) this.#service(id).blank()
    if (keyIds.length > 0) for (const id of [...keyIds, current]) this.#key(id)
  }

  #checkedCurrentId(): string {
    if (!ID.test(this.currentId)) throw badId("the key ring's currentId")
    return this.currentId
  }

  #service(id: string): DefaultHashService {
    const service = entry(this.#hashServices, id, 'hash service')
    if (service instanceof DefaultHashService) return service
    throw new TypeError(`hashServices[${id}] must be a DefaultHashService`)
  }

  #key(id: string): Uint8Array {
    const value = entry(this.#cipherKeys, id, 'cipher key')
    const key = typeof value === 'string' ? decodeBytes(value) : value
    if (!(key instanceof Uint8Array)) throw new CryptoError(`cipherKeys[${id}] must be Base64, or hexadecimal after 0x`)
    checkKeyBits(key.length * 8)
    return key
  }
}

function entry<T>(entries: Record<string, T>, id: string, what: string): T {
  if (!Object.hasOwn(entries, id)) throw new UnknownKeyError(`the key ring has no ${what} with the id ${quote(id)}`)
  return entries[id] as T
}

function badId(what: string): CryptoError {
  return new CryptoError(`${what} must be 1 to 32 letters, digits, dots, hyphens or underscores`)
}

function fieldsOf(text: string, prefix: string, count: 1): [id: string, Buffer]
function fieldsOf(text: string, prefix: string, count: 2): [id: string, Buffer, Buffer]
function fieldsOf(text: string, prefix: string, count: number): [id: string, ...Buffer[]] {
  const [id = '', ...fields] = text.startsWith(prefix) ? text.slice(prefix.length).split('$', count + 2) : []
  const problem = `the value is not a well-formed ${prefix} string`
  if (!ID.test(id) || fields.length !== count) throw new CryptoError(problem)
  return [id, ...fields.map((field) => decoded(decodeBase64(field), problem))]
}
