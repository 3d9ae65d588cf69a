import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { redactText } from '../../../base/errors/redact.ts';

export interface Verdict {
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** For a warning or a failure, the cause and the way out. */
  message: string;
}

export interface Finding extends Verdict {
  check: string;
}

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const warning = (message: string): Verdict => ({ status: 'warning', message });
export const failed = (message: string): Verdict => ({ status: 'failed', message });
export const skipped = (message: string): Verdict => ({ status: 'skipped', message });

const PATIENCE_SECONDS = 30;

/** Runs one check. It fails if it throws, or does not finish in time. */
export async function examine(check: string, run: () => Verdict | Promise<Verdict>): Promise<Finding> {
  const done = new AbortController();
  const silence = failed(`It gave no answer in ${PATIENCE_SECONDS} s. Check its address, and any firewall on the way.`);
  try {
    const verdict = await Promise.race([run(), sleep(PATIENCE_SECONDS * 1000, silence, { signal: done.signal })]);
    return { check, status: verdict.status, message: hide(verdict.message) };
  } catch (error) {
    // Perdure's own errors hold no secret, but their example of a URL looks like one.
    const isOwn = error instanceof PerdureError && error.cause === undefined;
    return { check, ...failed(isOwn ? error.message : hide(messageOf(error))) };
  } finally {
    done.abort();
  }
}

/** A user's file or a driver may quote a setting in its error. */
function hide(message: string): string {
  const secrets = Object.entries(process.env).flatMap(([name, value = '']) =>
    /(KEYS?|TOKEN|SECRET|PASSWORD)$/i.test(name) && value.trim().length >= 8 ? [value.trim()] : [],
  );
  return redactText(secrets.reduce((rest, secret) => rest.replaceAll(secret, '[redacted]'), message));
}
