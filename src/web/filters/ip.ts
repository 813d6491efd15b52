import { BlockList, isIP } from 'node:net'
import { UnauthorizedError } from '../../errors.js'
import { quote } from '../../support/text.js'
import type { Middleware } from '../http.js'
import { clientAddress } from '../request-facts.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

/** `ip`: admits addresses in `authorizedIps`, unless they are in `deniedIps`. */
export class IpFilter extends AuthorizationFilter {
  #authorized = new Ranges('')
  #denied = new Ranges('')

  /** Addresses and CIDR ranges, separated by commas or spaces. */
  get authorizedIps(): string {
    return this.#authorized.text
  }

  set authorizedIps(text: string) {
    this.#authorized = new Ranges(text)
  }

  get deniedIps(): string {
    return this.#denied.text
  }

  set deniedIps(text: string) {
    this.#denied = new Ranges(text)
  }

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware((exchange) => {
      const { req, subject, trace } = exchange
      const address = clientAddress(req)?.split('%', 1)[0] ?? ''
      const isDenied = this.#denied.has(address)
      const passes = !isDenied && this.#authorized.has(address)
      const ifShared = `every client ${passes ? 'passes' : 'is refused'}`
      exchange.observe({ kind: 'address-used', by: 'the ip filter', ifShared })
      if (passes) return void trace?.because(`${address} is in authorizedIps`)
      const error = new UnauthorizedError(`${quote(address)} is ${isDenied ? 'in deniedIps' : 'not in authorizedIps'}`)
      return { kind: 'refuse', error, page: subject.principal === undefined ? undefined : this.unauthorizedUrl }
    })
  }
}

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4')

class Ranges {
  readonly #list = new BlockList()

  constructor(readonly text: string) {
    for (const range of text.split(/[\s,]+/).filter(Boolean)) {
      const [, address = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? []
      const bits = isIP(address) === 6 ? 128 : 32
      if (!isIP(address) || Number(prefix) > bits) {
        throw new RangeError(
          `${quote(range)} is not an address or a range. Write one like 10.0.0.0/8 or 2001:db8::/32.`,
        )
      }
      this.#list.addSubnet(address, Number(prefix ?? bits), familyOf(address))
    }
  }

  has(address: string): boolean {
    return isIP(address) !== 0 && this.#list.check(address, familyOf(address))
  }
}
