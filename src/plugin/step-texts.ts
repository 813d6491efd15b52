import { defineMessages } from '../web/pages/messages.js'

/** Those of the second step's page, which a factor's own pages may use too. */
export const stepTexts = defineMessages({
  'step.title': 'Confirm that it is you',
  'step.submit': 'Continue',
  'step.wrong': 'That code is wrong, or has been used. Try another.',
  'step.locked': 'There were too many wrong codes. Try again later.',
  'step.expired': 'That took too long. Log in again.',
  'step.logInAgain': 'Log in again to continue.',
  'step.cancel': 'Back to the login',
})
