import type { VNode } from 'preact';
import { apiKey, keepKey } from '../api/api-key.ts';
import type { Me } from '../api/shapes.ts';
import type { Pages } from '../api/use-pages.ts';

interface Props {
  me: Me;
  section: string;
  inbox: Pages<unknown>;
  /** Whether any graph can be talked to. */
  chat: boolean;
}

export function TopBar({ me, section, inbox, chat }: Props): VNode {
  const open = inbox.data?.items.length ?? 0;
  const who = [me.userId, me.role, me.tenantId].filter(Boolean).join(' · ');
  const link = (name: string): { href: string; 'aria-current'?: 'page' } => ({
    href: `#/${name}`,
    ...((section === 'start' ? 'runs' : section) === name && { 'aria-current': 'page' }),
  });
  return (
    <header class="top-bar">
      <span class="brand">
        <img src="icon.svg" alt="" width="22" height="22" />
        <span>Perdure</span>
      </span>
      <nav aria-label="Sections">
        <a {...link('runs')}>Runs</a>
        <a {...link('inbox')}>
          Inbox {open > 0 && <span class="count">{inbox.next || inbox.previous ? `${open}+` : open}</span>}
        </a>
        {chat && <a {...link('chat')}>Chat</a>}
      </nav>
      {who && <span class="who">{who}</span>}
      {apiKey.get() !== undefined && (
        <button type="button" class="quiet small" onClick={() => keepKey(undefined)}>
          Sign out
        </button>
      )}
    </header>
  );
}
