import { nameOf } from './run.ts'

/** Gives the security manager of the process in which an administrator does `what`. */
function managerFor(run, { app, process, account }, what) {
  run.say(`${app} ${process}: ${what} ${nameOf(account)}`)
  return run.world.manager(app, process)
}

/** Whether the call went through. It may fail with the error `name` only. */
const succeeds = (call, name) =>
  call.then(
    () => true,
    (error) => (error.name === name ? false : Promise.reject(error)),
  )

export async function revoke(run, step) {
  const { principal } = step.account
  await managerFor(run, step, 'revoke').revoke(principal)
  run.model.end(step.app, { principal }, 'a revocation')
}

export async function close(run, step) {
  const { app, account } = step
  const closing = managerFor(run, step, 'close').accounts.close(account.principal, { realm: account.realm })
  const isClosed = await succeeds(closing, 'UnknownAccountError')
  if (run.judge('an account is closed', run.model.hasOwner(app, account), isClosed)) run.model.close(app, account)
}

export async function open(run, step) {
  const { app, account } = step
  const opening = managerFor(run, step, 'open').accounts.open(account.principal, { realm: account.realm })
  const isOpened = await succeeds(opening, 'ConfigurationError')
  run.model.open(app, account)
  run.judge('an account is opened', run.model.isNameOpen(app, account), isOpened)
}

export async function forget(run, step) {
  const { app, account } = step
  await managerFor(run, step, 'forget').accounts.forget(account.principal, { realm: account.realm })
  run.model.forget(app, account, 'accounts.forget')
}

export async function deleteRow(run, { account }) {
  if (!account.table || account.isDeleted) return
  run.say(`the row of ${nameOf(account)} is deleted from ${account.table}`)
  await run.world.db.admin(`delete from ${account.table} where email = ?`, [account.email])
  run.model.delete(account)
}
