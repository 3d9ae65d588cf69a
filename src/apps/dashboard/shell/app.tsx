import type { VNode } from 'preact';
import { apiKey } from '../api/api-key.ts';
import { connection } from '../api/request.ts';
import type { Me } from '../api/shapes.ts';
import { useResource } from '../api/use-resource.ts';
import { Loaded } from '../ui/loaded.tsx';
import { Admin } from './admin.ts';
import { Shell } from './shell.tsx';
import { SignIn } from './sign-in.tsx';

export function App(): VNode {
  const key = apiKey.use();
  // A new API key remounts the app, which drops all that was read with the old one.
  return <Session key={key} refused={key !== undefined} />;
}

function Session({ refused }: { refused: boolean }): VNode {
  const needsKey = connection.use() === 'needs-key';
  const me = useResource<Me>('me');
  if (me.data && !needsKey)
    return (
      <Admin.Provider value={me.data.admin}>
        <Shell me={me.data} />
      </Admin.Provider>
    );
  return <main>{needsKey ? <SignIn refused={refused} /> : <Loaded from={me}>{() => null}</Loaded>}</main>;
}
