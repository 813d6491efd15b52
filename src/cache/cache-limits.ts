import { STAMPS_SUFFIX } from './realm-cache.js'

export type PerCache = Map<string, number | string>

/** The setting for one cache, else for all. A realm cache's stamps must last as long as its entries. */
export function limitFor(name: string, perCache: PerCache, general: number): number {
  if (name.endsWith(STAMPS_SUFFIX)) return 2 * limitFor(name.slice(0, -STAMPS_SUFFIX.length), perCache, general)
  return Number(perCache.get(name) ?? general)
}

export function checkLimits(property: string, perCache: PerCache): void {
  for (const value of perCache.values()) {
    if (!/^[1-9]\d{0,14}$/.test(String(value))) throw new RangeError(`${property} takes whole numbers above 0.`)
  }
}
