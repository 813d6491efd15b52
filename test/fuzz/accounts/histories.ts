import fc from 'fast-check'
import * as administration from './administration.ts'
import * as changes from './changes.ts'
import { byCookies, byPasskey, byPassword, byVouching } from './ways-in.ts'
import { APPS } from './world.ts'

const weighted = (weights) => Object.entries(weights).flatMap(([value, weight]) => Array(weight).fill(value))
/** fast-check prefers a list's first values in early runs, which would make those histories dull. */
const oneOf = (values) => fc.noBias(fc.constantFrom(...values))

/** By name: how often it comes, what it cannot do without, and what it does. */
export const OPERATIONS = {
  password: { weight: 5, run: byPassword },
  vouch: { weight: 1, run: byVouching },
  passkey: { weight: 1, needs: 'passkey', run: byPasskey },
  visit: { weight: 1, needs: 'browser', run: byCookies },
  enrol: { weight: 5, needs: 'browser', run: changes.enrol },
  change: { weight: 4, needs: 'browser', run: changes.change },
  endOthers: { weight: 3, needs: 'browser', run: changes.endOthers },
  slowHandler: { weight: 2, needs: 'browser', run: changes.slowHandler },
  logOut: { weight: 1, needs: 'browser', run: changes.logOut },
  reset: { weight: 3, run: changes.reset },
  signUp: { weight: 4, run: changes.signUp },
  deleteRow: { weight: 2, run: administration.deleteRow },
  revoke: { weight: 1, run: administration.revoke },
  release: { weight: 2, run: (run, { pick }) => run.held.splice(pick % run.held.length, 1)[0]?.() },
  close: { weight: 1, isNew: true, run: administration.close },
  open: { weight: 1, isNew: true, run: administration.open },
  forget: { weight: 1, isNew: true, run: administration.forget },
}

/** `isOld` leaves out what there was not before `securityManager.accounts`. */
export function histories({ isOld = false } = {}) {
  const setup = fc
    .record({
      hasOneTable: oneOf([true, false]),
      spaces: oneOf(isOld ? ['unset'] : ['unset', 'same', 'different']),
      principalColumn: oneOf(['username', 'id']),
      hasIdColumn: oneOf(isOld ? [false] : [false, false, true]),
      isTableFirst: oneOf([true, false]),
    })
    // One space says that both have the same people.
    .filter(({ hasOneTable, spaces }) => hasOneTable || spaces !== 'same')
  const offered = Object.entries(OPERATIONS).filter(([, { isNew }]) => !(isOld && isNew))
  const step = fc.record({
    operation: oneOf(weighted(Object.fromEntries(offered.map(([name, { weight }]) => [name, weight])))),
    app: oneOf([APPS[0], ...APPS]),
    process: oneOf([0, 1]),
    // Counts from the account, cookies or passkey that were used last, since faults need several steps on one.
    pick: oneOf([0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 4]),
    name: oneOf(['cy', 'cy', 'ros', 'ross']),
    hold: oneOf([undefined, undefined, undefined, 'body', 'hash']),
    fails: oneOf([false, false, false, true]),
    isTokenAlone: oneOf([false, true]),
  })
  return fc.record({ setup, first: oneOf([0, 1, 2]), steps: fc.noBias(fc.array(step, { maxLength: 40, size: 'max' })) })
}
