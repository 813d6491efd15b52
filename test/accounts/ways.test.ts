import { describe, expect, test } from 'vitest'
import { WAYS } from '../../src/login/ways.ts'
import { WAYS_IN } from './ways-in.ts'
import { WAYS_OUT } from './ways-out.ts'
import { startWaysSite } from './ways-site.ts'
import { readWaysTable } from './ways-table.ts'

const TABLE = readWaysTable()
const WAY_COLUMN = '`way`'

/** What the table's words promise of the earlier login, and of a new one with the same proof. */
const MEANINGS = {
  Stays: { isAlive: true, getsInAgain: true },
  Ends: { isAlive: false, getsInAgain: true },
  'Shut out': { isAlive: false, getsInAgain: false },
}

test('every way of the source has a row in the table, and every row a driver', () => {
  const listed = Object.values(TABLE).map((row) => row[WAY_COLUMN].replaceAll('`', ''))
  expect(new Set(listed)).toEqual(new Set(WAYS))
  expect(Object.keys(TABLE)).toEqual(Object.keys(WAYS_IN))
})

test('every row has a cell for each way out, and no other', () => {
  for (const [name, row] of Object.entries(TABLE))
    expect(Object.keys(row), name).toEqual([WAY_COLUMN, ...Object.keys(WAYS_OUT)])
})

describe.each(Object.keys(WAYS_IN))('%s', (row) => {
  const way = WAYS_IN[row]

  test.each(Object.keys(WAYS_OUT))('%s', async (column) => {
    const site = await startWaysSite(way, WAYS_OUT[column])
    const admitted = way.principal?.(site) ?? site.principals.ann
    await way.prepare?.(site)
    const login = await way.enter(site)
    expect(await (way.isUsedUp ? await way.enter(site) : login).who()).toBe(admitted)

    const principal = way.realm ? admitted : site.principals.ann
    const word = await WAYS_OUT[column].leave({ site, login, principal, realm: way.realm ?? 'users' })
    const isIn = async (one) => {
      const who = await one.who()
      expect([admitted, null]).toContain(who)
      return who !== null
    }
    const found = word ?? { isAlive: await isIn(login), getsInAgain: await isIn(await way.enter(site)) }
    const cell = TABLE[row][column]
    expect(found).toEqual(MEANINGS[cell] ?? cell)
  })
})
