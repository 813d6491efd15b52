import { vi } from 'vitest'
import { OPERATIONS } from './histories.ts'
import { Model } from './model.ts'
import { Run } from './run.ts'
import { byCookies, byPasskey, byPassword } from './ways-in.ts'
import { APPS, World } from './world.ts'

/** Ann has one password in both realms, and the two bobs are strangers. Cy's row is the last, so its id is used again. */
function firstAccounts({ setup, tableOf }) {
  const rows = [...new Set(APPS.map(tableOf))].flatMap((table) =>
    ['ann', 'bob', 'Cy'].map((name, at) => ({
      realm: 'table',
      table,
      id: at + 1,
      name,
      principal: setup.principalColumn === 'id' ? String(at + 1) : name,
      email: `${name}@${table.replace('_', '-')}.example.com`.toLowerCase(),
      password: name === 'ann' ? 'of ann' : `of ${name} in ${table}`,
    })),
  )
  const inFile = ['ann', 'bob'].map((name) => ({ realm: 'iniRealm', name, principal: name, password: `of ${name}` }))
  return [...rows.reverse(), ...inFile]
}

async function take(run, step) {
  const { model } = run
  const picked = (list) => list[step.pick % list.length]
  const account = picked(model.accountsOf(step.app))
  const chosen = { account, browser: picked(run.browsers), passkey: picked(model.passkeys.toReversed()) }
  const { needs, run: operate } = OPERATIONS[step.operation]
  if (needs && !chosen[needs]) return
  if (!needs) model.accounts = [account, ...model.accounts.filter((other) => other !== account)]
  vi.setSystemTime(Date.now() + 1000)
  await operate(run, { ...step, ...chosen })
}

/** Tries all that anybody has ever held. Doing so after each step would hide faults, as a dead cookie is cleared away. */
async function tryEverything(run) {
  const { model } = run
  let turn = 0
  const next = () => ({ process: turn++ % 2 })
  for (const browser of [...run.browsers])
    for (const isTokenAlone of [false, true]) await byCookies(run, { ...next(), browser, isTokenAlone })
  for (const app of APPS) {
    for (const passkey of model.passkeys) await byPasskey(run, { ...next(), app, passkey })
    const accounts = model.accountsOf(app)
    const proofs = [...run.oldPasswords, ...accounts.map((account) => ({ account, password: account.password }))]
    for (const proof of proofs.filter(({ account }) => accounts.includes(account)))
      await byPassword(run, { ...next(), app, ...proof })
  }
}

/** Plays a history on `copies` of the package, one for each process. Gives the kinds of fault, and what happened. */
export async function play(copies, { setup, first, steps }) {
  const model = new Model(setup)
  model.accounts = firstAccounts(model)
  const world = await World.start(copies, model)
  const run = new Run(model, world)
  try {
    for (const step of [{ operation: 'password', app: APPS[0], process: 0, pick: first }, ...steps])
      await take(run, step)
    while (run.held.length > 0) await take(run, { operation: 'release', app: APPS[0], pick: 0 })
    run.say('at the end:')
    await tryEverything(run)
  } catch (error) {
    throw new Error(`${error.message}\n${run.trace.join('\n')}`, { cause: error })
  } finally {
    await world.stop()
  }
  return { findings: [...new Set(run.findings)].sort(), story: [JSON.stringify(setup), ...run.trace].join('\n') }
}
