import { ConfigurationError } from '../../errors.js'
import type { Awaitable } from '../../support/awaitable.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { pathBelow, segmentsOfPage } from '../urls.js'
import type { Action, Answer } from '../verdict.js'

/** One method at one exact path, which a filter answers itself. */
export interface Endpoint {
  /** `GET` serves `HEAD` too. */
  readonly method: 'GET' | 'POST'
  /** Below the filter's URL, such as `/totp`. Empty for that URL itself. */
  readonly path: string
  /** For `explain`, such as "takes a code". */
  readonly does: string
  /** Exempt from the CSRF check, so it must not act on a cookie. */
  readonly crossSite?: boolean | undefined
  handle(exchange: Exchange): Awaitable<Answer>
}

/** The feature that brings an endpoint. */
export interface Owner {
  /** For messages, such as `the realm "corp"`. */
  readonly name: string
  readonly line?: number | undefined
}

export interface Served {
  /** Relative to the mount. */
  readonly url: string
  readonly owner: Owner
  readonly endpoints: Endpoint[]
}

/** The endpoints below one URL. */
export class Endpoints {
  readonly #byPath = new Map<string, Served>()
  /** The last segments, which tell nearly every other request apart at once. */
  readonly #endings = new Set<string | undefined>()

  constructor(readonly url: string) {}

  get all(): Served[] {
    return [...this.#byPath.values()]
  }

  add(endpoints: readonly Endpoint[], owner: Owner): this {
    for (const endpoint of endpoints) {
      const url = pathBelow(this.url, endpoint.path)
      const segments = segmentsOfPage(url)
      const served = this.#byPath.get(segments.join('/')) ?? { url, owner, endpoints: [] }
      if (served.owner !== owner || served.endpoints.some(({ method }) => method === endpoint.method))
        throw collision(url, served.owner, owner)
      served.endpoints.push(endpoint)
      this.#byPath.set(segments.join('/'), served)
      this.#endings.add(segments.at(-1))
    }
    return this
  }

  /** What is served at the request's path, by any method. */
  at(exchange: Exchange): Served | undefined {
    const folded = exchange.matches[0]?.reading.folded
    if (!folded || !this.#endings.has(folded.at(-1))) return undefined
    const served = this.#byPath.get(folded.join('/'))
    return served && exchange.isAt(served.url) ? served : undefined
  }

  find(exchange: Exchange): Endpoint | undefined {
    const wanted = exchange.method === 'HEAD' ? 'GET' : exchange.method
    return this.at(exchange)?.endpoints.find(({ method }) => method === wanted)
  }

  verdict(exchange: Exchange): Action | undefined {
    const endpoint = this.find(exchange)
    if (!endpoint) return undefined
    return { kind: 'act', reason: endpoint.does, expected: 'answer', run: () => endpoint.handle(exchange) }
  }
}

export function collision(url: string, first: Owner, second: Owner): ConfigurationError {
  return new ConfigurationError(`${first.name} and ${second.name} both need the path ${quote(url)}. Rename one.`, {
    line: second.line ?? first.line,
  })
}
