import type { IsOurs, Origin } from '../../plugin/index.js'
import { type AccountFactors, factorsIn, noFactors } from './record.js'

export function originOf({ space }: AccountFactors, by: string | undefined): Origin | undefined {
  return by === undefined && space === undefined ? undefined : { application: by ?? '', space }
}

export const originsIn = (record: AccountFactors) => factorsIn(record).map(({ by }) => originOf(record, by))

export const disownersOf = ({ disownedBy = [] }: AccountFactors): Origin[] =>
  disownedBy.map((application) => ({ application }))

/**
 * A name's records, once `space` has its own copy of each factor that it adopts. The original stays for the
 * applications that have no space, and is copied only once, so that a factor which is removed does not come back.
 */
export function withAdopted(stored: readonly AccountFactors[], space: string, isOurs: IsOurs): AccountFactors[] {
  const all = structuredClone([...stored])
  for (const shared of stored.filter((record) => record.space === undefined && !disownersOf(record).some(isOurs))) {
    const isOwn = (record: AccountFactors) => record.space === space && record.realm === shared.realm
    const taken = stored.filter(isOwn).flatMap(({ adopted = [] }) => adopted)
    const isNew = ({ by }: { by?: string | undefined }) => isOurs(originOf(shared, by)) && !taken.includes(by ?? null)
    const adopted = factorsIn(shared).filter(isNew)
    if (adopted.length === 0) continue
    let own = all.find((record) => isOwn(record) && (record.id ?? shared.id) === (shared.id ?? record.id))
    if (!own) {
      own = { ...noFactors(shared.realm), id: shared.id, space, guesses: shared.guesses }
      all.push(own)
    }
    own.handle ??= shared.handle
    if (shared.totp && isNew(shared.totp)) own.totp ??= { ...shared.totp }
    const handle = own.handle === shared.handle ? undefined : shared.handle
    own.passkeys.push(...shared.passkeys.filter(isNew).map((passkey) => ({ ...passkey, handle })))
    if (isNew({ by: shared.recoveryBy })) own.recovery.push(...shared.recovery)
    own.adopted = [...new Set([...(own.adopted ?? []), ...adopted.map(({ by }) => by ?? null)])]
  }
  return all
}
