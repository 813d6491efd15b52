import type { WebRequest } from './http.js'

/** An entry of Express's own list of middleware and routes. */
export interface Layer {
  readonly name?: string
  readonly handle?: { readonly stack?: readonly Layer[] }
  readonly method?: string
  /** Whether it is mounted at the root: `slash` on Express 5, and `regexp.fast_slash` on Express 4. */
  readonly slash?: boolean
  readonly regexp?: { readonly fast_slash?: boolean }
  readonly route?: { readonly stack: readonly Layer[] }
  /** Express 5.3 returns the match; earlier ones keep it in the layer. */
  match?(path: string): boolean | { readonly path?: string }
}

interface Application {
  readonly parent?: Application
  readonly _router?: Layer['handle']
  readonly router?: Layer['handle']
}

/** Of the outermost application. Empty where there is none to see. */
export function layersOf(req: WebRequest, outermost = true): readonly Layer[] {
  let app = req.app as Application | undefined
  while (outermost && app?.parent) app = app.parent
  // Express 4 has `_router`, and throws for `router`.
  return (app && 'lazyrouter' in app ? app._router : app?.router)?.stack ?? []
}

const middlewares = new WeakMap<object, object>()

/** `owner` is what outlives that middleware's reloads. */
export function markAsOurs(middleware: object, owner: object): void {
  middlewares.set(middleware, owner)
}

export function isOurs({ handle }: Layer, owner: object): boolean {
  return handle !== undefined && middlewares.get(handle) === owner
}

/** The part of `path` that the layer matches. */
export function matchOf(layer: Layer, path: string): string | undefined {
  const match = probe(layer, path)
  return match && (match.path ?? '')
}

export function captures(layer: Layer, path: string): boolean {
  return Object.keys(probe(layer, path)?.params ?? {}).length > 0
}

function probe(layer: Layer, path: string): { path?: string; params?: object } | undefined {
  // A layer keeps its last match, which belongs to a real request.
  const copy: Layer & { path?: string } = Object.create(layer)
  try {
    const match = copy.match?.(path)
    return match === true ? copy : match || undefined
  } catch {
    return undefined
  }
}
