from django.contrib.auth.views import LogoutView
from django.urls import path

from portal.accounts import views
from portal.accounts.access import shows_refusals

app_name = "accounts"

urlpatterns = [
    path("", views.account, name="account"),
    path("sign-up/", shows_refusals(views.SignUp.as_view()), name="sign-up"),
    path("sign-in/", shows_refusals(views.SignIn.as_view()), name="sign-in"),
    path("sign-out/", LogoutView.as_view(next_page="pages:map"), name="sign-out"),
    path("password/", shows_refusals(views.ChangePassword.as_view()), name="password"),
    path("tokens/<int:pk>/revoke/", views.revoke_token, name="revoke-token"),
]
