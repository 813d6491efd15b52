/** Any express-session store. */
export interface SessionStore {
  get(id: string, done: (error: unknown, session?: object | null) => void): unknown
  set(id: string, session: never, done: (error?: unknown) => void): unknown
  destroy(id: string, done: (error?: unknown) => void): unknown
  touch?(id: string, session: never, done: (error?: unknown) => void): unknown
}

/** @internal Stores learn when to drop an entry from its `cookie`, each from a different member. */
export function expiryCookie(until: number): { expires: Date; maxAge: number; originalMaxAge: number } {
  const millis = Math.max(1, until - Date.now())
  return { expires: new Date(until), maxAge: millis, originalMaxAge: millis }
}

/** @internal Whether `touch` can be relied on. Stores have settings such as `disableTouch` and `touchAfter`. */
export function touchesAlways(store: SessionStore): boolean {
  const settings = [store, Reflect.get(store, 'options') ?? {}].flatMap(Object.entries)
  const limitsTouch = ([name, value]: [string, unknown]) => /touch/i.test(name) && value && typeof value !== 'function'
  return typeof store.touch === 'function' && !settings.some(limitsTouch)
}

/** @internal session-file-store tries a missing file five more times, and most records that we read are missing. */
export function withoutRetries(store: SessionStore): SessionStore {
  const options = Reflect.get(store, 'options') as { retries?: unknown; path?: unknown } | undefined
  if (!options?.retries || typeof options.path !== 'string') return store
  return Object.create(store, { options: { value: { ...options, retries: 0 } } })
}
