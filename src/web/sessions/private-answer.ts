import type { ServerResponse } from 'node:http'

/** These speak to shared caches alone, and overrule Cache-Control there. */
const SHARED_CACHE_HEADER = /^(?:surrogate-control|[\w-]*cdn-cache-control|x-accel-expires|edge-control)$/
const FOR_SHARED_CACHES = /^(?:public|private\s*=.*|s-maxage\s*=.*|proxy-revalidate)$/i

/** A shared cache would hand the answer's cookie to strangers. The browser's own cache may still keep it. */
export function keepFromSharedCaches(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) if (SHARED_CACHE_HEADER.test(name)) res.removeHeader(name)
  const written = String(res.getHeader('cache-control') ?? '').match(/(?:[^,"]|"[^"]*")+/g) ?? []
  const kept = written.map((directive) => directive.trim()).filter((directive) => !FOR_SHARED_CACHES.test(directive))
  const isPrivate = kept.some((directive) => /^(?:private|no-store)$/i.test(directive))
  res.setHeader('Cache-Control', (isPrivate ? kept : ['private', ...kept]).join(', '))
}
