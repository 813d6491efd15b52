import { lookUpAddress } from '../support/realm-hooks.js'
import type { AccountLookup } from './lookup.js'

const LONGEST_ADDRESS_BYTES = 254
/** Nothing that could make it two recipients, a display name or another header. */
const ADDRESS = /^[^\s\p{C}@,;:<>()[\]\\"]+@[\p{L}\p{M}\p{N}_-]+(?:\.[\p{L}\p{M}\p{N}_-]+)*$/u

export function isAddress(text: unknown): text is string {
  return typeof text === 'string' && Buffer.byteLength(text) <= LONGEST_ADDRESS_BYTES && ADDRESS.test(text)
}

/** An account that has an address. Without `principal` it is closed, or one of several. */
export interface AddressHolder {
  readonly realm: string
  readonly principal?: string
  /** As it is stored. */
  readonly email?: string
}

/** @internal One for each realm that knows the address, as it was typed or else in lower case. */
export async function holdersOfAddress(lookup: AccountLookup, typed: string): Promise<AddressHolder[]> {
  const asking = lookup.realms.map((realm) =>
    lookup.ask(realm, async (): Promise<AddressHolder[]> => {
      for (const address of new Set([typed, typed.toLowerCase()])) {
        const found = await realm.findByEmail?.(address)
        if (found) return [{ realm: realm.name, ...checked(found) }]
        if (await realm[lookUpAddress]?.(address)) return [{ realm: realm.name }]
      }
      return []
    }),
  )
  return (await Promise.all(asking)).flat()
}

function checked({ principal, email }: { principal: unknown; email: unknown }): { principal: string; email: string } {
  if (typeof principal !== 'string' || principal === '')
    throw new TypeError('findByEmail must give a "principal" that is text')
  // A CHAR column pads it.
  const address = typeof email === 'string' ? email.trim() : email
  if (!isAddress(address)) throw new TypeError('the stored "email" of an account is not one plain address')
  return { principal, email: address }
}
