/** Every way in. The table in `docs/security.md` says what ends each, and a test holds it to this list. */
export const WAYS = [
  'form',
  'code',
  'basic',
  'bearer',
  'passkey',
  'oidc',
  'oauth2',
  'pre-authenticated',
  'remember-me',
  'run-as',
  'authenticate',
] as const

/** One that the application's plug-in has declared. */
export type PluginWay = string & { readonly isDeclared: true }

export type Way = (typeof WAYS)[number] | PluginWay
