import fc from 'fast-check'
import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { RUNS } from '../support/fuzz.ts'
import { have } from '../support/programs.ts'
import { buildRelease, hasCommit } from '../support/release.ts'
import { LATER_FAULTS, OLD_FAULTS } from './accounts/faults.ts'
import { histories } from './accounts/histories.ts'
import { play } from './accounts/play.ts'

const SECOND_RELEASE = 'a651412'
/** A history starts four sites and sends about a hundred requests. */
const FEWER_RUNS = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 30) }

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }))
afterEach(() => void vi.useRealTimers())

describe('the model finds nothing wrong', () => {
  const copies = []
  beforeAll(async () => {
    // Two processes share no module, and so no lock or cache that one keeps.
    while (copies.length < 2) {
      vi.resetModules()
      copies.push(await import('express-shiro'))
    }
  })

  async function expectNoFinding(history) {
    const { findings, story } = await play(copies, history)
    expect(findings, story).toEqual([])
  }

  test('in random histories', () => fc.assert(fc.asyncProperty(histories(), expectNoFinding), FEWER_RUNS))

  test.for([...OLD_FAULTS, ...LATER_FAULTS].map(({ fault, history }) => [fault, history]))(
    'where once %s',
    ([, history]) => expectNoFinding(history),
  )
})

describe.runIf(have("the project's git history", hasCommit(SECOND_RELEASE)))('in the second release, it finds', () => {
  let release
  beforeAll(async () => {
    release = await buildRelease(SECOND_RELEASE)
    return release.remove
  })

  test.for(OLD_FAULTS.map((one) => [one.fault, one]))('that %s', async ([, { history, finding }]) => {
    const { findings, story } = await play([release.exported, release.exported], history)
    expect(findings, story).toContain(finding)
  })
})
