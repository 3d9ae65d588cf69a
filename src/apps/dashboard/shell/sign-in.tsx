import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { keepKey } from '../api/api-key.ts';
import { connection } from '../api/request.ts';
import { Icon } from '../ui/icon.tsx';

/** `refused` says that the server has turned a key down. */
export function SignIn({ refused }: { refused: boolean }): VNode {
  const [problem, setProblem] = useState(refused ? 'That key was not accepted.' : undefined);
  const box = useRef<HTMLInputElement>(null);
  useEffect(() => box.current?.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    const key = box.current?.value.trim() ?? '';
    if (/[^ -~]/.test(key)) {
      setProblem('That key has a character that no key can have.');
      return;
    }
    connection.set('up');
    keepKey(key);
  };
  return (
    <form class="card sign-in fields" onSubmit={submit}>
      <img src="icon.svg" alt="" width="36" height="36" />
      <h1>Sign in to Perdure</h1>
      <div class="field">
        <label class="name" for="key">
          API key
        </label>
        <input
          ref={box}
          id="key"
          type="password"
          autocomplete="current-password"
          required
          aria-invalid={problem !== undefined}
          aria-describedby="key-note"
        />
        {problem ? (
          <p class="problem" id="key-note" role="alert">
            <Icon name="failed" />
            {problem}
          </p>
        ) : (
          <p class="hint" id="key-note">
            It is kept until you close this tab.
          </p>
        )}
      </div>
      <button type="submit" class="primary">
        Sign in
      </button>
    </form>
  );
}
