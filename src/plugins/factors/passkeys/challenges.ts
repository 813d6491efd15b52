import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import { entryKey, type PluginStore } from '../../../plugin/index.js'

export const CHALLENGE_MILLIS = 5 * 60_000
const TIME_BYTES = 6
const BODY_BYTES = TIME_BYTES + 20

/** A challenge is signed, and stored only once it is spent, so that anonymous visitors cannot fill the store. */
export async function newChallenge(store: PluginStore, purpose: string): Promise<Uint8Array<ArrayBuffer>> {
  const body = randomBytes(BODY_BYTES)
  body.writeUIntBE(Date.now() + CHALLENGE_MILLIS, 0, TIME_BYTES)
  return Uint8Array.from(Buffer.concat([body, await sign(store, purpose, body)]))
}

/** Says yes once, for one of ours that has not expired. `challenge` is base64url. */
export async function spendChallenge(store: PluginStore, purpose: string, challenge: string): Promise<boolean> {
  const bytes = Buffer.from(challenge, 'base64url')
  const body = bytes.subarray(0, BODY_BYTES)
  const [given, right] = [bytes.subarray(BODY_BYTES), await sign(store, purpose, body)]
  if (given.length !== right.length || !timingSafeEqual(given, right)) return false
  const until = body.readUIntBE(0, TIME_BYTES)
  if (until <= Date.now()) return false
  // Kept for longer, since another process's clock may be behind.
  return store.compareAndSet(entryKey('challenge', body.toString('hex')), undefined, 'spent', until + CHALLENGE_MILLIS)
}

async function sign(store: PluginStore, purpose: string, body: Buffer): Promise<Buffer> {
  const key = await store.update('challenge-key', (text) => {
    const next = text ?? randomBytes(32).toString('base64url')
    return { next, result: next }
  })
  return createHmac('sha256', key).update(JSON.stringify(purpose)).update(body).digest()
}
