import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto'

/** PEM, a certificate, a JWK, or the bare Base64 that Keycloak shows. Nothing for any other text. */
export function readPublicKey(written: string): KeyObject | undefined {
  // An environment variable often has its line breaks written out.
  const text = written.replaceAll('\\n', '\n').trim()
  try {
    if (text.startsWith('{')) return createPublicKey({ key: JSON.parse(text), format: 'jwk' })
    if (text.includes('-----')) return createPublicKey(text)
    return createPublicKey({ key: Buffer.from(text, 'base64'), format: 'der', type: 'spki' })
  } catch {
    return undefined
  }
}

export function readSecret(secret: string | Uint8Array): KeyObject {
  return createSecretKey(Buffer.from(secret))
}
