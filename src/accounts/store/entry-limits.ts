export const LONGEST_KEY_BYTES = 1024
const LONGEST_VALUE_BYTES = 1024 * 1024
/** The expiry of an entry that has none. */
const NEVER = Number.MAX_SAFE_INTEGER
export const SWEEP_MILLIS = 60_000

export function checkKey(key: string): void {
  checkText('key', key, LONGEST_KEY_BYTES)
}

/** Checks the arguments of `compareAndSet`, and gives the expiry in whole milliseconds. */
export function checkChange(
  key: string,
  expected: string | undefined,
  next: string | undefined,
  expiresAt: number = NEVER,
): number {
  checkKey(key)
  for (const value of [expected, next]) if (value !== undefined) checkText('value', value, LONGEST_VALUE_BYTES)
  if (typeof expiresAt !== 'number' || Number.isNaN(expiresAt)) {
    throw new TypeError('expiresAt must be a number of milliseconds since 1970')
  }
  return Math.min(Math.max(Math.ceil(expiresAt), 0), NEVER)
}

function checkText(what: string, text: unknown, mostBytes: number): void {
  // Half a surrogate pair has no UTF-8, and would be stored as other text.
  if (typeof text !== 'string' || /\p{Cs}/u.test(text)) {
    throw new TypeError(`a credential store's ${what} must be well-formed text`)
  }
  if (Buffer.byteLength(text) > mostBytes) {
    throw new RangeError(`a credential store's ${what} can have at most ${mostBytes} bytes of UTF-8`)
  }
}
