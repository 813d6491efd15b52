// The identifiers that servers give entries, and the text that Active Directory's tools show for its two binary ones.

/**
 * The first that an entry has is its account's id. 389 Directory Server has always had `nsUniqueId`, and adds
 * `entryUUID` once a plug-in is on. Outside Active Directory, `objectGUID` is a copy that may be added at any time.
 */
export const ID_ATTRIBUTES = ['nsUniqueId', 'entryUUID', 'objectGUID']

/** Spelt as the server does, since ldapts compares these names exactly. */
export const BINARY_ATTRIBUTES = ['objectGUID', 'objectSid', 'jpegPhoto', 'thumbnailPhoto']

/** The first three fields are little-endian. The swap is its own inverse. */
function swapGuid(bytes: Buffer): Buffer {
  const copy = Buffer.from(bytes)
  copy.subarray(0, 4).swap32()
  copy.subarray(4, 8).swap16()
  return copy
}

function sidText(bytes: Buffer): string {
  const parts = Array.from({ length: (bytes.length - 8) / 4 }, (_, at) => bytes.readUInt32LE(8 + 4 * at))
  return ['S', bytes[0], bytes.readUIntBE(2, 6), ...parts].join('-')
}

function sidBytes(text: string): Buffer {
  const [revision = 0, authority = 0, ...parts] = text.split('-').slice(1).map(Number)
  const bytes = Buffer.alloc(8 + 4 * parts.length)
  bytes.set([revision, parts.length])
  bytes.writeUIntBE(authority, 2, 6)
  for (const [at, part] of parts.entries()) bytes.writeUInt32LE(part >>> 0, 8 + 4 * at)
  return bytes
}

/** A value as text. Bytes of no known form become Base64. */
export function valueText(attribute: string, value: string | Buffer): string {
  if (typeof value === 'string') return value
  if (/^objectGUID$/i.test(attribute) && value.length === 16) {
    return swapGuid(value)
      .toString('hex')
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
  }
  const isSid = /^objectSid$/i.test(attribute) && value.length === 8 + 4 * (value[1] ?? 0)
  return isSid ? sidText(value) : value.toString('base64')
}

/** The way back, for a search. */
export function storedValue(attribute: string, text: string): string | Buffer {
  if (/^objectGUID$/i.test(attribute) && /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)) {
    return swapGuid(Buffer.from(text.replaceAll('-', ''), 'hex'))
  }
  return /^objectSid$/i.test(attribute) && /^S-1(?:-\d{1,10}){1,16}$/.test(text) ? sidBytes(text) : text
}
