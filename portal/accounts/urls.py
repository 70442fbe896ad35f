from django.contrib.auth.views import LogoutView, PasswordResetDoneView
from django.urls import path

from portal.accounts import views
from portal.accounts.access import open_to_all, shows_refusals

app_name = "accounts"

urlpatterns = [
    path("", views.account, name="account"),
    path("sign-up/", open_to_all(views.SignUp.as_view()), name="sign-up"),
    path("sign-in/", open_to_all(views.SignIn.as_view()), name="sign-in"),
    path("sign-out/", LogoutView.as_view(next_page="pages:map"), name="sign-out"),
    path("password/", shows_refusals(views.ChangePassword.as_view()), name="password"),
    path("reset/", open_to_all(views.ResetPassword.as_view()), name="reset"),
    path("reset/sent/", PasswordResetDoneView.as_view(template_name="accounts/reset_sent.html"), name="reset-sent"),
    path("reset/<uidb64>/<token>/", open_to_all(views.SetPassword.as_view()), name="new-password"),
    path("address/", views.change_address, name="address"),
    path("send-link/", views.send_link_again, name="send-link"),
    path("verify/<token>/", views.verify_address, name="verify"),
    path("tokens/<int:pk>/revoke/", views.revoke_token, name="revoke-token"),
]
