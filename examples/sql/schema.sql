create table users (id integer primary key, username text not null unique, password text not null, salt text);
create table roles (id integer primary key, name text not null unique);
create table permissions (id integer primary key, name text not null unique);
create table user_roles (
  user_id integer not null references users,
  role_id integer not null references roles,
  primary key (user_id, role_id)
);
create table role_permissions (
  role_id integer not null references roles,
  permission_id integer not null references permissions,
  primary key (role_id, permission_id)
);

insert into roles values (1, 'reader'), (2, 'editor'), (3, 'admin');
insert into permissions values (1, 'article:read'), (2, 'article:*'), (3, '*');
insert into role_permissions values (1, 1), (2, 2), (3, 3);
